import math

import numpy as np
import pytest

from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive
from gnss_mask.simulation.wheels import simulate_odometry

PERFECT = {"noise_scale": 0, "speed_error": 0, "gyro_bias_radps": 0, "systems": "G"}


def columns(scenario):
    return np.array([sample[:3] for sample in simulate_odometry(scenario)]).T


@pytest.mark.parametrize(("motion", "ahead_m"), [("car", 0), ("robot", 0.5)])
def test_perfect_odometry_retraces_the_drive(motion, ahead_m):
    scenario = Scenario(motion=motion, duration_s=150, rate_hz=0.2, antenna_ahead_m=ahead_m, **PERFECT)
    first, *_, last = simulate_drive(scenario)
    time_s, speed_mps, rate_radps = columns(scenario)
    assert time_s[-1] == last.raw.time_s

    def steps(values):
        return (values[1:] + values[:-1]) / 2 / scenario.odometry_hz

    nose = np.exp(1j * (math.pi / 2 - first.heading_rad + np.append(0, steps(rate_radps).cumsum())))
    reckoned_m = steps(speed_mps * nose).sum() + ahead_m * (nose[-1] - nose[0])
    east_m, north_m, _ = enu_axes_at(first.position_m) @ (last.position_m - first.position_m)
    assert abs(reckoned_m - complex(east_m, north_m)) < 0.05 < 30 < abs(reckoned_m)
    assert nose[-1] == pytest.approx(np.exp(1j * (math.pi / 2 - last.heading_rad)), abs=0.01)


def test_the_robot_is_slow_reverses_and_turns_on_the_spot():
    _, speed_mps, rate_radps = columns(Scenario(motion="robot", **PERFECT))
    assert -1 < speed_mps.min() < -0.5 and speed_mps.max() < 1
    assert (np.abs(rate_radps[speed_mps == 0]) > 0.5).any()


def test_the_sensors_have_the_errors_asked_for():
    _, speed_mps, rate_radps = columns(Scenario(**PERFECT))
    errors = {"speed_error": 0.1, "gyro_bias_radps": 0.01, "odometry_delay_s": 0.2}
    _, bad_mps, bad_radps = columns(Scenario(**PERFECT | errors))
    np.testing.assert_allclose(bad_mps[11:], 1.1 * speed_mps[1:-10], atol=1e-6)
    np.testing.assert_allclose(bad_radps[11:], 0.01 + rate_radps[1:-10], atol=1e-6)


@pytest.mark.parametrize("silent", [False, True])
def test_a_tunnel_has_no_signals_and_breaks_every_lock(silent):
    steps = list(simulate_drive(Scenario(duration_s=6, tunnel_start_s=2, tunnel_s=3, silent_tunnel=silent)))
    assert [len(step.raw) > 0 for step in steps] == [True, True, False, False, False, True]
    assert not steps[-1].raw.lock_time_s.any()
    assert sum(hasattr(record, "time_s") for record in records_of(steps)) == (3 if silent else 6)
    assert (steps[3].to_ubx() == b"") == silent
