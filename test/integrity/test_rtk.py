"""Whatever the receiver's RTK fix does, the error stays within the bound. The robot is under open sky."""

import dataclasses
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import drives
from gnss_mask.config import Config
from gnss_mask.estimators.rtk.anchor import RtkAnchor
from gnss_mask.formats.ubx.frames import NAV_PVT, frame
from gnss_mask.formats.ubx.solutions import Pvt, SolutionParser
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.offline.run import OfflineRun
from gnss_mask.pipeline import Pipeline
from gnss_mask.readers.receiver_track import pvt_track
from gnss_mask.records.base_epoch import Quality
from gnss_mask.ros.correction_messages import read_solution_part
from test.corrections.test_rtk_anchor import DRIVE, aided
from test.recordings import data_path
from test.simulated import steps_of

EAST = np.array([1.0, 0.0, 0.0])


def errors_and_bounds(fixes, drive=DRIVE):
    """Horizontal, and NaN without a fix."""
    steps = steps_of(**drive)
    axes, rows = enu_axes_at(steps[0].position_m), np.full((len(fixes), 2), np.nan)
    for index, (fix, step) in enumerate(zip(fixes, steps, strict=False)):
        if fix:
            rows[index] = np.hypot(*(axes @ (fix.position_m - step.position_m))[:2]), fix.hpl_m
    return rows.T


def run(east_m_of, n, drive=DRIVE):
    """`east_m_of(index)` is the RTK fix's error, or None for no fix."""
    epochs = aided(
        lambda index: None if east_m_of(index) is None else east_m_of(index) * EAST, n, drive=drive
    )
    fixes = [result.fix for result in Pipeline().run(epochs)]
    return fixes, *errors_and_bounds(fixes, drive)


def refused(fixes):
    return [index for index, fix in enumerate(fixes) if "receiver_fix" in fix.rejected_aids]


@pytest.mark.parametrize(("east_m", "start"), [(120, 0), (300, 20), (25, 20)])
def test_a_fix_that_our_own_contradicts_is_never_taken_and_the_true_one_at_once(east_m, start):
    fixes, errors_m, bounds_m = run(lambda index: east_m * (start <= index < 120), 130)
    assert refused(fixes) == list(range(start, 120))
    assert "base's position may be wrong" in dict(fixes[119].causes)["receiver_fix"]
    assert (errors_m < np.minimum(bounds_m, 2)).all()
    assert errors_m[120:].max() < 0.001
    assert bounds_m[-1] < 0.1


def test_a_refusal_stands_in_a_tunnel_and_after_it():
    tunnel = {**DRIVE, "duration_s": 70, "tunnel_start_s": 20, "tunnel_s": 30}
    fixes, errors_m, bounds_m = run(lambda _: 40, 70, tunnel)
    assert not any("receiver_fix" in fix.aids for fix in fixes if fix)
    assert not (errors_m > bounds_m).any()


def test_a_jump_within_a_datums_reach_is_remembered_across_a_tunnel():
    tunnel = {**DRIVE, "duration_s": 70, "tunnel_start_s": 20, "tunnel_s": 30}
    _, errors_m, bounds_m = run(lambda index: 14 * (index >= 18), 70, tunnel)
    assert not (errors_m > bounds_m).any()
    assert errors_m[55:].max() < 2


@pytest.mark.parametrize("n_false", [1, 8])
def test_a_few_first_fixes_earn_no_datum(n_false):
    _, errors_m, bounds_m = run(lambda index: 14 if index < n_false else None, 60)
    assert (errors_m < bounds_m).all()
    assert errors_m == pytest.approx(run(lambda _: None, 60)[1])


def test_an_earned_offset_is_in_the_bound_once_no_fix_confirms_it():
    _, errors_m, bounds_m = run(lambda index: 12 if index < 40 else None, 100)
    assert bounds_m[39] < 0.1
    assert (errors_m < bounds_m)[52:].all()


def test_a_path_that_goes_astray_after_the_fix_is_lost_returns_to_our_own_fix():
    """As by spinning wheels: the steps gain a metre each, and the codes hold the filter in place."""
    pipeline, anchor, fixes = Pipeline(), RtkAnchor(), []
    for index, epoch in enumerate(aided(lambda index: 0 * EAST if index < 40 else None, 100)):
        (own,) = pipeline.run([dataclasses.replace(epoch, aiding=type(epoch.aiding)())])
        fix = dataclasses.replace(own.fix, velocity_cov_enu_m2ps2=np.eye(3) * 0.01**2)
        fix = dataclasses.replace(fix, velocity_enu_mps=fix.velocity_enu_mps + EAST * (41 <= index < 80))
        fixes.append(anchor.update(epoch, fix, None))
    errors_m, bounds_m = errors_and_bounds(fixes)
    assert (errors_m < bounds_m)[45:].all()
    assert errors_m[60:].max() < 1.5


@pytest.mark.parametrize(("east_m", "rate_hz"), [(0.3, 1), (0.4, 1), (-0.3, 5)])
def test_a_jump_of_decimetres_is_refused_where_the_carrier_is_good(east_m, rate_hz):
    drive = {**DRIVE, "duration_s": 35, "rate_hz": rate_hz}
    false = range(20 * rate_hz, 30 * rate_hz)
    fixes, errors_m, _ = run(lambda index: east_m * (index in false), 35 * rate_hz, drive)
    assert refused(fixes) == list(false)
    assert errors_m[10 * rate_hz :].max() < 0.1


def test_a_fix_that_creeps_away_is_refused():
    fixes, errors_m, _ = run(lambda index: 0.1 * max(index - 30, 0), 55)
    assert refused(fixes)[0] < 38
    assert errors_m[10:].max() < 0.6


@pytest.mark.parametrize("east_m", [0.5, -0.5, 2, -2, 8])
def test_a_jump_that_stays_never_gets_a_bound_of_centimetres(east_m):
    _, errors_m, bounds_m = run(lambda index: east_m * (20 <= index < 100), 105)
    assert (errors_m < bounds_m).all()
    assert errors_m[-1] < 0.001
    assert bounds_m[-1] < 0.1


def test_a_fix_that_our_own_plainly_favours_soon_replaces_the_tie():
    _, errors_m, bounds_m = run(lambda index: 10 * (index < 50), 60)
    assert (errors_m < bounds_m)[50:].all()
    assert errors_m[54:].max() < 0.001
    assert bounds_m[-1] < 0.1


@pytest.mark.parametrize("name", ["galway-walk", "boulder-walk"])
def test_the_true_fixes_of_a_walk_are_taken(name):
    data_path()
    drive = drives.drive(name)
    results = OfflineRun([drive.obs], drive.nav, Config({"receiver_fix.use": True})).results()
    offered = [result.fix for result in results if result.epoch.aiding.receiver_fix]
    assert np.mean([fix is None or "receiver_fix" not in fix.aids for fix in offered]) < 0.01


@pytest.mark.parametrize(("invalid", "quality"), [(0, Quality.RTK_FIXED), (1, Quality.NONE)])
def test_nav_pvt_with_invalid_llh_is_no_position(invalid, quality):
    payload = bytearray(92)
    struct.pack_into("<IHBB3xB8xBB", payload, 0, 1000, 2025, 4, 13, 1, 3, 0x83)
    payload[78] = invalid
    data = frame(NAV_PVT, bytes(payload))
    assert [one.quality for one in SolutionParser().feed(data)] == [quality]
    assert len(pvt_track([data])) == 1 - invalid

    fields = dict.fromkeys([*Pvt._fields[3:-1], "hmsl"], 0)
    ublox_gps = SimpleNamespace(**fields, i_tow=0, fix_type=3, flags=0x83, reserved1=np.array(payload[78:84]))
    ublox_dgnss = SimpleNamespace(
        **fields,
        itow=0,
        gps_fix=SimpleNamespace(fix_type=3),
        carr_soln=SimpleNamespace(status=2),
        gnss_fix_ok=True,
        diff_soln=True,
        invalid_llh=bool(invalid),
    )
    assert [read_solution_part(one).quality for one in (ublox_gps, ublox_dgnss)] == [quality] * 2
