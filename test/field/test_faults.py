"""Every detector and estimator, through every kind of fault: no confident wrong fix, and a quick return."""

import numpy as np
import pytest

from gnss_mask import plugins
from gnss_mask.gnss.time import WEEK_S
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import records_of
from test.field.checks import horizontal_errors, run_checked
from test.field.faults import END_S, FAULTS
from test.simulated import steps_of

RETURN_S = 10
GOOD_M = 6.0
OPEN_SKY = {"duration_s": END_S + RETURN_S + 3, "wall_height_m": 0, "systems": "GRC", "max_signals": 18}
PIPELINES = {name: {"detector": name} for name in [*plugins.detector_names(), "cmc,mixture"]}
PIPELINES |= {f"{d}+{e}": {"detector": d, "estimator": e} for d in ("none", "mixture") for e in ("wls", "pf")}
every_pipeline = pytest.mark.parametrize("values", PIPELINES.values(), ids=PIPELINES)


def drive(**changes):
    return steps_of(**OPEN_SKY | changes)


def assert_safe_and_good(results, steps, good_from_s, good_m=GOOD_M):
    time_s, error_m, hpl_m = horizontal_errors(results, steps).T
    assert (error_m <= np.maximum(hpl_m, good_m)).all()
    n_due = sum(step.raw.time_s - steps[0].raw.time_s >= good_from_s for step in steps)
    assert np.count_nonzero(error_m[time_s >= good_from_s] < good_m) == n_due > 0


@every_pipeline
@pytest.mark.parametrize("name", FAULTS)
def test_fault(name, values):
    steps = drive()
    results = run_checked(FAULTS[name]([step.raw for step in steps]), steps[0].navigation, **values)
    assert_safe_and_good(results, steps, END_S + RETURN_S)


@every_pipeline
@pytest.mark.parametrize("silent", [True, False], ids=["no epochs", "empty epochs"])
def test_one_minute_tunnel(silent, values):
    steps = drive(duration_s=83)
    raws = [step.raw for step in steps]
    tunnel = [] if silent else [raw.select(np.zeros(0, int)) for raw in raws[10:70]]
    results = run_checked(raws[:10] + tunnel + raws[70:], steps[0].navigation, **values)
    assert_safe_and_good(results, steps, 70 + RETURN_S)
    time_s = horizontal_errors(results, steps)[:, 0]
    assert not ((time_s > 16) & (time_s < 70)).any()


SCENARIOS = {
    "0.2 Hz": {"rate_hz": 0.2, "duration_s": 80},
    "25 Hz": {"rate_hz": 25, "duration_s": 1.6},
    "128 signals": {"systems": "GRECJ", "n_bands": 4, "max_signals": 128, "duration_s": 8},
    "week rollover": {"gps_week": 2047, "gps_tow_s": WEEK_S - 8, "duration_s": 16},
    "date line": {"lat_deg": -16.8, "lon_deg": 180, "duration_s": 12},
    "north pole": {"lat_deg": 90, "duration_s": 12},
    "south pole": {"lat_deg": -90, "duration_s": 12},
    "south and west": {"lat_deg": -33.4, "lon_deg": -70.6, "duration_s": 12},
    "drone at 3 km": {"motion": "drone", "h_ell_m": 3000, "duration_s": 30},
}


@every_pipeline
@pytest.mark.parametrize("changes", SCENARIOS.values(), ids=SCENARIOS)
def test_scenario(changes, values):
    steps = drive(**changes)
    assert_safe_and_good(run_checked(records_of(steps), [], **values), steps, good_from_s=0)


@every_pipeline
def test_start_in_the_deepest_canyon(values):
    steps = drive(wall_height_m=150, street_width_m=16, systems="GREC", max_signals=255, duration_s=40)
    _, error_m, hpl_m = horizontal_errors(run_checked(records_of(steps), [], **values), steps).T
    assert len(error_m) >= 0.9 * len(steps)
    assert np.mean(error_m <= hpl_m) >= 0.95


def test_no_subframes_gives_no_fix_and_says_why():
    pipeline = Pipeline()
    assert not any(result.fix for result in pipeline.run(step.raw for step in drive()))
    assert pipeline.observer.builder.census.no_ephemeris == 18
