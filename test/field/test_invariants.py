"""Whatever a receiver sends, nothing throws and every fix is well formed."""

import dataclasses

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from test.field.checks import run_checked
from test.field.test_faults import every_pipeline
from test.simulated import steps_of

N_EPOCHS = 7
FIELDS = ("pseudorange_m", "carrier_cycles", "doppler_hz", "cn0_dbhz", "lock_time_s")
shares = st.sampled_from([0.05, 0.3, 0.7, 1.0])
offsets = st.floats() | st.floats(-1e6, 1e6) | st.floats(-100, 100)
damages = st.one_of(
    st.tuples(st.sampled_from(FIELDS), offsets, shares),
    st.tuples(st.just("drop"), st.none(), shares),
    st.tuples(st.just("time_s"), offsets, st.none()),
)


def damaged(raw, damage, rng):
    field, offset, share = damage
    if field == "time_s":
        return dataclasses.replace(raw, time_s=raw.time_s + offset)
    hit = rng.random(len(raw)) < share
    if field == "drop":
        return raw.select(~hit)
    with np.errstate(all="ignore"):
        return dataclasses.replace(raw, **{field: getattr(raw, field) + np.where(hit, offset, 0)})


@every_pipeline
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(plan=st.lists(st.tuples(st.integers(0, N_EPOCHS - 1), damages), min_size=1, max_size=8))
def test_any_damage(values, plan):
    steps = steps_of(duration_s=N_EPOCHS, n_bands=2, systems="GC")
    raws, rng = [step.raw for step in steps], np.random.default_rng(0)
    for index, damage in plan:
        raws[index] = damaged(raws[index], damage, rng)
    assert len(run_checked(raws, steps[0].navigation, **values)) <= N_EPOCHS
