"""What receivers really send, as bytes, and the epochs that must come of it."""

import dataclasses

import numpy as np
import pytest

from gnss_mask.formats.subframes import encode_ephemeris
from gnss_mask.formats.ubx.raw import Rawx, UbxParser, encode
from gnss_mask.gnss.signals import sat_of
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.simulation.canyon import Scenario, simulate_drive

STEPS = list(simulate_drive(Scenario(duration_s=2, wall_height_m=0, systems="GR")))
SUBFRAMES = STEPS[0].subframes
FIRST, SECOND = (Rawx.from_epoch(step.raw) for step in STEPS)


def observe(*messages):
    """The observer, and what it made of each RAWX."""
    observer, epochs = Observer(Settings()), []
    for message in UbxParser().feed(b"".join(map(encode, messages))):
        if isinstance(message, Rawx):
            epochs.append(observer.observe(message.to_epoch()))
        else:
            observer.add_subframe(message)
    return observer, epochs


[CLEAN] = observe(*SUBFRAMES, FIRST)[1]


@pytest.mark.parametrize("tag", [{"week": 0}, {"week": 65535}, {"rcv_tow_s": np.nan}, {"rcv_tow_s": np.inf}])
def test_subframes_wait_for_an_epoch_with_a_time(tag):
    _, (untimed, epoch) = observe(*SUBFRAMES, dataclasses.replace(FIRST, **tag), FIRST)
    assert untimed is None and epoch.names() == CLEAN.names() != []


def test_a_guess_at_leap_seconds_does_not_move_glonass():
    _, [epoch] = observe(*SUBFRAMES, dataclasses.replace(FIRST, leap_s=15, rec_stat=0))
    assert epoch.leap_s == 18
    np.testing.assert_array_equal(epoch.sat_position_m, CLEAN.sat_position_m)


@pytest.mark.parametrize(
    ("field", "value"),
    [("pr_mes", 0), ("pr_mes", np.nan), ("pr_mes", -2e7), ("trk_stat", 0), ("sv_id", 255), ("gnss_id", 9)],
)
def test_a_bad_measurement_costs_only_itself(field, value):
    meas = FIRST.meas.copy()
    meas[field][FIRST.signal_ids() == CLEAN.signal_id[-1]] = value
    _, [epoch] = observe(*SUBFRAMES, dataclasses.replace(FIRST, meas=meas))
    assert epoch.names() == CLEAN.names()[:-1]


def test_duplicates_in_any_order_count_once_and_an_empty_message_is_an_empty_epoch():
    crowded = dataclasses.replace(FIRST, meas=np.resize(FIRST.meas[::-1], 255))
    _, (epoch, empty) = observe(*SUBFRAMES, crowded, dataclasses.replace(SECOND, meas=SECOND.meas[:0]))
    assert epoch.names() == CLEAN.names() and len(empty) == 0


def test_a_satellite_that_turns_unhealthy_is_dropped_at_once():
    sat = sat_of(CLEAN.signal_id)[0]
    sick = dataclasses.replace(next(one for one in STEPS[0].navigation if one.sat == sat), health=63)
    observer, (_, epoch) = observe(*SUBFRAMES, FIRST, *encode_ephemeris(sick, CLEAN.time_s), SECOND)
    assert epoch.names() == CLEAN.names()[1:] and observer.builder.census.unhealthy == 1


def test_stale_and_missing_ephemerides_are_told_apart():
    observer, [epoch] = observe(FIRST)
    assert len(epoch) == 0 and observer.builder.census.no_ephemeris == len(FIRST.meas)
    observer, (_, epoch) = observe(
        *SUBFRAMES, FIRST, dataclasses.replace(FIRST, rcv_tow_s=FIRST.rcv_tow_s + 2e4)
    )
    assert len(epoch) == 0 and observer.builder.census.stale == len(FIRST.meas)
