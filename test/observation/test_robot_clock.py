import numpy as np
import pytest

from gnss_mask.observation.odometry.robot_clock import RobotClock

START_S = 1.4e9


def errors_s(true_offset_s, late_s=0.0, rate_hz=5, duration_s=300):
    """Of the offset, at each epoch. Arrivals are late by 20 ms on average, and by `late_s`."""
    elapsed_s = np.arange(0, duration_s, 1 / rate_hz)
    offset_s = true_offset_s(elapsed_s)
    delay_s = np.random.default_rng(0).exponential(0.02, len(elapsed_s))
    delay_s += late_s(elapsed_s) if late_s else 0
    clock, found_s = RobotClock(), []
    for time_s, lag_s in zip(START_S + elapsed_s, offset_s + delay_s, strict=True):
        clock.update(time_s, time_s + lag_s)
        found_s.append(clock.offset_s(time_s))
    return elapsed_s, np.abs(found_s - offset_s)


@pytest.mark.parametrize("rate_hz", [1, 5])
@pytest.mark.parametrize("drift", [0, 50e-6, -400e-6])
def test_jitter_and_drift_are_taken_out(drift, rate_hz):
    elapsed_s, error_s = errors_s(lambda t: 3600 + drift * t, rate_hz=rate_hz)
    assert error_s[elapsed_s > 10].max() < 0.02
    assert error_s[elapsed_s > 100].max() < 0.006


@pytest.mark.parametrize(
    ("step_s", "within_s"), [(-3600, 0), (-0.5, 0), (0.5, 3), (3600, 3), (0.1, 13), (-0.1, 13)]
)
def test_a_step_is_followed(step_s, within_s):
    elapsed_s, error_s = errors_s(lambda t: step_s * (t >= 150))
    assert error_s[elapsed_s >= 151 + within_s].max() < 0.015


@pytest.mark.parametrize("stall_s", [1, 5, 20])
def test_a_stalled_link_is_no_step(stall_s):
    elapsed_s, error_s = errors_s(np.zeros_like, lambda t: np.maximum(150 + stall_s - t, 0) * (t >= 150))
    assert error_s[elapsed_s > 100].max() < 0.003


def test_a_looping_bag_starts_afresh():
    clock = RobotClock()
    for index in range(20):
        clock.update(START_S + index % 10, 50.0 + index)
    assert START_S + 9 + clock.offset_s(START_S + 9) == pytest.approx(69)
