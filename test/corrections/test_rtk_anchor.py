import numpy as np
import pytest

from benchmarks.aids.corrections_rtk import with_fix
from gnss_mask.config import Config
from gnss_mask.errors import ConfigError
from gnss_mask.estimators.smoother import smooth
from gnss_mask.gnss.constants import LIGHT_MPS
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from gnss_mask.records.corrections import ReceiverFix
from test.simulated import epochs_of, steps_of

DRIVE = {"duration_s": 200, "wall_height_m": 0, "motion": "robot", "systems": "GEC", "noise_scale": 1.0}
DATUM_M = np.array([6.0, -5.0, 1.0])
EARNED = 20  # the epoch from which that offset counts as the base's datum


def aided(offset_of, n, late=0, drive=DRIVE):
    """`offset_of(index)` is the RTK fix's error east, north and up, or None for no fix."""
    steps, epochs = steps_of(**drive), epochs_of(**drive)[:n]
    axes = enu_axes_at(steps[0].position_m)
    for index, epoch in enumerate(epochs):
        step, offset_m = steps[max(index - late, 0)], offset_of(index)
        time_s = step.raw.time_s - step.clock_m / LIGHT_MPS
        fix = (
            None
            if offset_m is None
            else ReceiverFix(time_s, tuple(step.position_m + offset_m @ axes), 0.014, 0.02)
        )
        yield with_fix(epoch, fix)


def run(offset_of, n, late=0, values=None, drive=DRIVE):
    """The fixes, and their horizontal distances from the truth in the base's datum."""
    fixes = [result.fix for result in Pipeline(Config(values or {})).run(aided(offset_of, n, late, drive))]
    steps = steps_of(**drive)
    apart_m = [
        fix.position_m - step.position_m if fix else [np.nan] * 3
        for fix, step in zip(fixes, steps, strict=False)
    ]
    return fixes, np.hypot(*(apart_m @ enu_axes_at(steps[0].position_m).T - DATUM_M)[:, :2].T)


@pytest.mark.parametrize("estimator", ["ekf", "wls"])
def test_a_good_fix_is_followed_with_its_covariance_once_its_datum_of_8_m_is_earned(estimator):
    fixes, errors_m = run(lambda _: DATUM_M, 30, values={"estimator": estimator})
    assert (errors_m < [fix.hpl_m for fix in fixes]).all()
    assert errors_m[EARNED:].max() < 0.001
    assert all(fix.aids == ("receiver_fix",) and fix.hpl_m < 0.1 for fix in fixes[EARNED:])
    assert fixes[-1].position_cov_enu_m2.diagonal() == pytest.approx(np.square([0.014, 0.014, 0.02]))


def test_a_fix_that_comes_an_epoch_late_is_carried_to_the_present():
    assert run(lambda _: DATUM_M, 60, late=1)[1][30:].max() < 0.05


def test_a_lost_fix_is_carried_on_without_a_step_under_a_growing_bound():
    fixes, errors_m = run(lambda index: DATUM_M if index < 40 else None, 200)
    bounds_m = np.array([fix.hpl_m for fix in fixes])
    assert errors_m[70] < 0.3
    assert np.abs(np.diff(errors_m[39:])).max() < 0.05
    assert (np.diff(bounds_m[39:]) > 0).all()
    assert (errors_m < bounds_m).all()
    assert fixes[40].aids == fixes[40].rejected_aids == ()


@pytest.mark.parametrize("jump_m", [(3, 0, 0), (0, -1.5, 0), (0, 0, 3), (500, 0, 0)])
def test_a_false_fix_is_refused_and_the_true_one_taken_back_at_once(jump_m):
    fixes, errors_m = run(lambda index: DATUM_M + np.array(jump_m) * (40 <= index < 60), 65)
    assert [index for index, fix in enumerate(fixes) if fix.rejected_aids] == list(range(40, 60))
    assert errors_m[EARNED:].max() < 0.3


@pytest.mark.parametrize(("datum_m", "patience_s"), [(DATUM_M, 30), (np.zeros(3), 3)])
def test_a_fix_that_stays_contrary_wins_and_sooner_if_it_needs_no_datum(datum_m, patience_s):
    """The first one may have been the false one, and this one lies nearer to our own."""
    won = 25 + patience_s + 2
    fixes, errors_m = run(lambda index: datum_m + np.array([3, 0, 0]) * (index < 25), won + 3)
    assert fixes[won - 4].rejected_aids and not fixes[won].rejected_aids
    assert np.ptp(errors_m[won:]) < 0.001 and abs(errors_m[won] - errors_m[won - 4]) > 0.5


def test_fixes_that_jump_about_never_win():
    _, errors_m = run(lambda index: DATUM_M + np.array([5, 0, 0]) * (index >= 30) * (-1) ** (index // 8), 100)
    assert errors_m[EARNED:].max() < 0.5


def test_a_first_fix_far_from_ours_is_refused():
    fixes, _ = run(lambda _: np.array([80.0, 0, 0]), 20)
    assert fixes[-1].rejected_aids == ("receiver_fix",)
    assert fixes[-1].hpl_m > 2


def test_the_fix_passes_where_we_have_none_and_is_taken_up_again_after():
    tunnel = {**DRIVE, "duration_s": 60, "tunnel_start_s": 25, "tunnel_s": 15}
    fixes, errors_m = run(lambda _: DATUM_M, 60, drive=tunnel)
    assert errors_m[EARNED:].max() < 0.05
    assert not any(fix.dead_reckoning for fix in fixes)


def test_the_smoother_refuses_it():
    results = Pipeline().run(aided(lambda _: DATUM_M, 3))
    with pytest.raises(ConfigError, match=r"receiver_fix\.use"):
        smooth(((result.epoch, result.mask) for result in results), Settings())
