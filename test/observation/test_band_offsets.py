import dataclasses

import numpy as np
import pytest

from gnss_mask.config import Config
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from test.simulated import steps_of

OPEN = {"duration_s": 24, "wall_height_m": 0, "n_bands": 2, "systems": "GRE"}
STREET = {"duration_s": 60, "n_bands": 2}


def band(name):
    return signals.band_of(signals.signal_id(name[0] + "01", name[1] + "C"))


def shifted(steps, offsets_m, during=range(10**6)):
    for index, step in enumerate(steps):
        bands = signals.band_of(step.raw.signal_id)
        added_m = sum((bands == band(name)) * one_m for name, one_m in offsets_m.items()) * (index in during)
        yield dataclasses.replace(step.raw, pseudorange_m=step.raw.pseudorange_m + added_m)


def solve(steps, raws, values=None):
    pipeline = Pipeline(Config(values or {}), steps[0].navigation)
    results = list(pipeline.run(raws))
    errors_m = [np.linalg.norm(r.fix.position_m - s.position_m) for r, s in zip(results, steps, strict=True)]
    masked = np.concatenate([result.mask.masked for result in results]).mean()
    return np.array(errors_m), masked, pipeline.observer.builder.offsets.offsets_m


@pytest.mark.parametrize("start", [0, 10])
@pytest.mark.parametrize(
    "offsets_m",
    [
        {"G2": -2350, "E7": -1910},
        {"R1": 1500, "R2": 1500},
        {"G1": 3000},
        {"G1": 900, "G2": 900},
        {"E1": LIGHT_MILLISECOND_M},
        {"R1": 40e3, "R2": -7e3, "E1": 150, "E7": 2e3},
    ],
    ids=str,
)
def test_an_offset_costs_next_to_nothing(offsets_m, start):
    steps = steps_of(**OPEN)
    plain_m, plain_masked, _ = solve(steps, shifted(steps, {}))
    errors_m, masked, found = solve(steps, shifted(steps, offsets_m, range(start, 99)))
    assert found
    assert np.max(errors_m - plain_m) < 2.5
    assert masked < plain_masked + 0.02


@pytest.mark.parametrize(
    ("detector", "estimator"),
    [("none", "wls"), ("threshold", "ekf"), ("ekf_fde", "pf"), ("cmc", "ekf"), ("ml", "wls"), ("ibm", "ekf"),
     ("vbm", "ekf"), ("gibbs", "ekf"), ("pf", "ekf")],
)  # fmt: skip
def test_every_detector_and_estimator_gains(detector, estimator):
    steps, values = steps_of(**OPEN)[:12], {"detector": detector, "estimator": estimator}
    raws = [*shifted(steps[:6], {"G2": -2350}), *shifted(steps[6:], {"G2": -2350, "R1": 1500, "R2": 1500})]
    assert np.max(solve(steps, raws, values)[0] - solve(steps, shifted(steps, {}), values)[0]) < 4


def test_an_offset_that_goes_away_leaves_nothing_behind():
    steps = steps_of(**OPEN)
    errors_m, _, found = solve(steps, shifted(steps, {"E7": 2000}, range(5, 15)))
    assert found == {}
    assert errors_m[-1] == pytest.approx(solve(steps, shifted(steps, {}))[0][-1], abs=0.3)


def test_a_street_has_no_offsets_but_a_real_one_is_found_in_it():
    steps = steps_of(**STREET)
    plain_m, _, found = solve(steps, shifted(steps, {}))
    assert found == {}
    errors_m, _, found = solve(steps, shifted(steps, {"R1": 1500, "R2": 1500, "G2": -2350}))
    assert found == pytest.approx({band("R1"): 1500, band("R2"): 1500, band("G2"): -2350}, abs=15)
    assert np.median(errors_m) < np.median(plain_m) + 1.5


def test_one_faulty_satellite_is_left_to_the_detectors():
    steps = steps_of(**OPEN)
    sat = signals.sat_of(steps[0].raw.signal_id[0])
    raws = [
        dataclasses.replace(
            raw, pseudorange_m=raw.pseudorange_m + 2000 * (signals.sat_of(raw.signal_id) == sat)
        )
        for raw in (step.raw for step in steps)
    ]
    errors_m, _, found = solve(steps, raws)
    assert found == {}
    assert errors_m.max() < 10


@pytest.mark.parametrize(("north_deg", "n_empty"), [(0.05, 100), (2.0, 0)], ids=["tunnel", "spliced logs"])
def test_turning_up_somewhere_else_is_no_offset(north_deg, n_empty):
    here = steps_of(duration_s=3, wall_height_m=0, max_signals=8)
    start = {"lat_deg": 22.3 + north_deg, "gps_tow_s": 180_003.0 + n_empty}
    there = steps_of(duration_s=3, wall_height_m=0, max_signals=8, **start)
    last = here[-1].raw
    empty = [
        dataclasses.replace(last.select(np.arange(0)), time_s=last.time_s + 1 + n) for n in range(n_empty)
    ]
    observer = Observer(Settings(), here[0].navigation)
    for raw in [step.raw for step in here] + empty:
        observer.observe(raw)
    observer.add_navigation(there[0].navigation)
    for step in there:
        epoch = observer.observe(step.raw)
    assert len(epoch) == 8
    assert observer.builder.offsets.removed_m == {}
