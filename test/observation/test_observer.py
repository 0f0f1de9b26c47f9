import dataclasses

import numpy as np
import pytest

from gnss_mask.gnss.ephemeris import Klobuchar
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from gnss_mask.records.epoch import HALF_CYCLE_SUBTRACTED, LOST_LOCK
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive

STEPS = list(simulate_drive(Scenario(duration_s=4, wall_height_m=0, systems="G", max_signals=7)))
RAW, NAVIGATION = STEPS[0].raw, STEPS[0].navigation


def observer_with_first_satellite(alter):
    sat = RAW.signal_id[0] >> 16
    records = [r if isinstance(r, Klobuchar) or r.sat != sat else alter(r) for r in NAVIGATION]
    return Observer(Settings(), records)


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({"health": 63}, "unhealthy"),
        ({"toe_s": RAW.time_s - 86400}, "stale"),
        ({"sqrt_a": 0.0}, "no_ephemeris"),
    ],
)
def test_a_bad_ephemeris_drops_its_satellite_and_is_counted(changes, count):
    observer = observer_with_first_satellite(lambda record: dataclasses.replace(record, **changes))
    assert sorted(observer.observe(RAW).signal_id) == sorted(RAW.signal_id[1:])
    assert getattr(observer.builder.census, count) == 1


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("carrier_flags", LOST_LOCK),
        ("carrier_flags", HALF_CYCLE_SUBTRACTED),
        ("lock_time_s", 0.2),
        ("carrier_cycles", 0),
    ],
)
def test_a_slip_is_flagged_on_its_signal_alone(field, value):
    observer, raw = Observer(Settings(), NAVIGATION), STEPS[1].raw
    assert observer.observe(RAW).slip.all()
    column = getattr(raw, field).copy()
    column[0] = value
    epoch = observer.observe(dataclasses.replace(raw, **{field: column}))
    assert epoch.signal_id[epoch.slip].tolist() == [raw.signal_id[0]]


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_is_unknown_like_any_other():
    cycles = np.full(len(RAW), 0x7FF0000000000001).view(float)
    epoch = Observer(Settings(), NAVIGATION).observe(dataclasses.replace(RAW, carrier_cycles=cycles))
    assert np.isnan(epoch.carrier_m).tolist() == [True] * len(RAW)


def test_three_satellites_give_an_empty_epoch():
    assert len(Observer(Settings(), NAVIGATION).observe(RAW.select(np.arange(3)))) == 0


def test_the_second_pass_of_a_loop_repeats_the_first():
    records = list(records_of(simulate_drive(Scenario(duration_s=45, cold_start=True))))
    pipeline = Pipeline()
    first, second = ([r.fix and r.fix.position_m.tolist() for r in pipeline.run(records)] for _ in range(2))
    assert first[0] is None
    assert first[-1] is not None
    assert first == second
