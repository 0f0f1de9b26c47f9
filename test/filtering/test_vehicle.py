"""Odometry in the shared filter, on simulated drives whose truth is exact."""

import dataclasses
import math

import numpy as np
import pytest

from gnss_mask import Config, Pipeline
from gnss_mask.estimators.smoother import smooth
from gnss_mask.filtering.vehicle.dead_reckoning import SpeedTrend, reckon
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.parameters import Settings
from gnss_mask.records.samples import MotionSample
from gnss_mask.simulation.canyon import Scenario, aided_records_of
from test.simulated import steps_of

CAR = {"duration_s": 200, "wall_height_m": 10, "max_signals": 16, "odometry_hz": 10}
TUNNEL = {**CAR, "tunnel_start_s": 130, "tunnel_s": 60, "silent_tunnel": True}
ROBOT = {**CAR, "motion": "robot", "antenna_ahead_m": 0.5}


def drive(scenario, values=None, change=None):
    """Results with their true steps. `change` takes the seconds since the start and a sample."""
    steps, start_s = steps_of(**scenario), Scenario(**scenario).start_s
    records = (
        change(one.time_s - start_s, one) if change and isinstance(one, MotionSample) else one
        for one in aided_records_of(steps, Scenario(**scenario))
    )
    pipeline = Pipeline(Config(values or {}))
    results = list(pipeline.run(records))
    assert pipeline.detectors.n_failures == pipeline.positioner.n_failures == 0
    return list(zip(results, steps, strict=True))


def error_m(position_m, true_m):
    return math.hypot(*(enu_axes_at(true_m) @ (position_m - true_m))[:2])


def errors_m(pairs):
    return np.array([error_m(result.fix.position_m, step.position_m) for result, step in pairs])


def heading_errors_deg(pairs):
    return np.abs(np.angle([np.exp(1j * (r.fix.heading_rad - s.heading_rad)) for r, s in pairs], deg=True))


def test_a_quarter_circle_on_paper():
    """At 1 m/s and π/2 rad/s the radius is 2/π. Seen from the end, the start lies behind and to the left."""
    step, velocity = reckon([1 + 0j] * 100, [math.pi / 2] * 100, SpeedTrend(1.0), 1.0)
    assert step.at(0, 0, 0) == pytest.approx(2 / math.pi * (1 - 1j), abs=1e-4)
    assert step.at(0, 0, 1) - step.at(0, 0, 0) == pytest.approx(1 + 1j)
    assert velocity.at(0, 0, 1) == pytest.approx(1 + 1j * math.pi / 2)


def test_scale_bias_and_delay_are_learnt():
    scenario = {**CAR, "speed_error": 0.05, "gyro_bias_radps": 0.004, "odometry_delay_s": 0.3}
    learnt = drive(scenario)[-1][0].fix.calibration
    assert learnt.speed_scale == pytest.approx(1 / 1.05, abs=0.005)
    assert learnt.gyro_bias_radps == pytest.approx(0.004, abs=0.0005)
    assert learnt.speed_delay_s == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize(
    "values",
    [{"detector": name} for name in ("mixture", "ibm", "vbm", "ekf_fde", "pf", "gibbs", "cmc")]
    + [{"estimator": "pf"}],
    ids=str,
)
def test_fixes_go_on_through_a_silent_tunnel(values):
    pairs = drive(TUNNEL, values)
    inside = [result.fix for result, _ in pairs[130:190]]
    assert all(fix.dead_reckoning and fix.aids == ("speed", "yaw_rate") for fix in inside)
    assert inside[-1].hpl_m > 1.5 * inside[0].hpl_m
    assert errors_m(pairs)[189] < min(inside[-1].hpl_m, 8)
    assert errors_m(pairs)[-1] < 4
    assert not pairs[-1][0].fix.dead_reckoning


def test_coasting_and_the_bound_have_limits():
    has_fix = [
        result.fix is not None
        for result, _ in drive({**TUNNEL, "silent_tunnel": False}, {"aiding.coast_s": 20})
    ]
    assert has_fix[140] and not has_fix[160] and has_fix[-1]
    free = [result.fix.hpl_m for result, _ in drive(TUNNEL)]
    limited = drive(TUNNEL, {"max_hpl_m": free[160]})
    assert [result.fix is not None for result, _ in limited] == [hpl_m <= free[160] for hpl_m in free]
    assert limited[189][0].fix is None


def test_smoothing_closes_a_tunnel_from_both_ends():
    pairs = drive(TUNNEL)
    fixes = smooth(((result.epoch, result.mask) for result, _ in pairs), Settings())
    smoothed = [(dataclasses.replace(r, fix=fix), step) for (r, step), fix in zip(pairs, fixes, strict=True)]
    assert fixes[189].hpl_m < 0.6 * pairs[189][0].fix.hpl_m
    assert errors_m(smoothed)[130:190].max() < 3
    assert heading_errors_deg(smoothed[10:]).max() < 5


def test_a_robot_has_a_heading_at_rest_in_reverse_and_turning_on_the_spot():
    speeds = []
    pairs = drive(
        ROBOT, {"antenna.offset_m": [0.5, 0, 1]}, lambda _, one: speeds.append(one.speed_mps) or one
    )
    assert min(speeds) < -0.1 and speeds.count(0) > 50
    assert pairs[41][0].fix.heading_std_rad > 0.3, "the first turn's size is unknown until the robot moves on"
    assert heading_errors_deg(pairs[43:]).max() < 5
    for result, step in pairs[43:]:
        lever_m = enu_axes_at(step.position_m) @ (result.fix.position_m - result.fix.origin_m)
        ahead = [math.sin(step.heading_rad), math.cos(step.heading_rad)]
        assert lever_m == pytest.approx([0.5 * ahead[0], 0.5 * ahead[1], 1], abs=0.05)


def test_a_vehicle_that_has_not_moved_has_no_heading_and_its_bound_says_so():
    pairs = drive({**CAR, "duration_s": 30, "motion": "static"}, {"antenna.offset_m": [3, 0, 0]})
    fix = pairs[-1][0].fix
    assert math.isnan(fix.heading_rad)
    assert fix.origin_cov_enu_m2[0, 0] == pytest.approx(fix.position_cov_enu_m2[0, 0] + 9)


@pytest.mark.parametrize("factor", [0.0, 0.6, 2.0])
def test_a_wrong_speed_is_set_aside_and_taken_back(factor):
    pairs = drive(
        CAR, change=lambda s, one: one._replace(speed_mps=one.speed_mps * (factor if 52 < s < 62 else 1))
    )
    rejected = [n for n, (result, _) in enumerate(pairs) if "speed" in result.fix.rejected_aids]
    assert 52 <= rejected[0] <= 54 and 61 <= rejected[-1] <= 68
    assert errors_m(pairs)[15:].max() < 4


@pytest.mark.parametrize(
    ("field", "factor", "aid"),
    [("speed_mps", 3.6, "speed"), ("yaw_rate_radps", -1, "yaw_rate"), ("yaw_rate_radps", 57.3, "yaw_rate")],
)
def test_a_wrong_unit_or_sign_is_set_aside(field, factor, aid):
    pairs = drive(CAR, change=lambda _, one: one._replace(**{field: getattr(one, field) * factor}))
    assert np.mean([aid in result.fix.rejected_aids for result, _ in pairs[100:]]) > 0.6
    assert errors_m(pairs)[15:].max() < 5


@pytest.mark.parametrize(("missing", "left"), [("speed_mps", "yaw_rate"), ("yaw_rate_radps", "speed")])
def test_one_sensor_gives_a_heading(missing, left):
    pairs = drive(CAR, change=lambda _, one: one._replace(**{missing: math.nan}))
    assert pairs[-1][0].fix.aids == (left,)
    assert np.median(heading_errors_deg(pairs[30:])) < 2
    assert errors_m(pairs)[15:].max() < 4


def test_sideways_speed_is_used():
    """The same drive, told by a vehicle whose nose points 30° to the right of its path."""
    turn = math.radians(30)

    def crabbing(_, one):
        return one._replace(
            speed_mps=one.speed_mps * math.cos(turn), lateral_mps=one.speed_mps * math.sin(turn)
        )

    assert np.median(heading_errors_deg(drive(CAR, change=crabbing)[30:])) == pytest.approx(30, abs=1)


def test_without_a_gyro_the_bound_allows_for_bends_in_a_tunnel():
    pairs = drive(TUNNEL, change=lambda _, one: one._replace(yaw_rate_radps=math.nan))
    assert (errors_m(pairs) < [result.fix.hpl_m / 2 for result, _ in pairs]).all()
    assert errors_m(pairs)[191:].max() < 10
