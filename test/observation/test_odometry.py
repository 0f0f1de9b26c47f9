import dataclasses
import math

import numpy as np
import pytest

from gnss_mask.gnss.constants import LIGHT_MPS
from gnss_mask.observation.observer import Observer
from gnss_mask.observation.odometry.aided_epochs import StandIn
from gnss_mask.parameters import Settings
from gnss_mask.records.samples import Arrival, MotionSample
from test.simulated import epochs_of

START_S = 1.4e9


def epoch_at(elapsed_s, bias_s=0.0):
    epoch = epochs_of(duration_s=1)[0]
    ranges_m = epoch.pseudorange_m + bias_s * LIGHT_MPS
    return dataclasses.replace(epoch, time_s=START_S + elapsed_s + bias_s, pseudorange_m=ranges_m)


def epochs(times_s, late_s=0.0):
    return [(time_s + late_s + 1e-4, epoch_at(time_s)) for time_s in times_s]


def wheels(start_s, end_s, clock=None, rate_hz=50, **fields):
    """The speed is the elapsed time, so that it shows where a sample was placed."""
    return [
        (
            time_s,
            MotionSample(
                clock(time_s) if clock else START_S + time_s, time_s, 0.1, is_gps_time=not clock
            )._replace(**fields),
        )
        for time_s in np.arange(start_s * rate_hz, end_s * rate_hz + 0.5) / rate_hz
    ]


def observe(*streams, clock=None, values=()):
    observer, result = Observer(Settings(dict(values))), []
    for time_s, record in sorted((entry for stream in streams for entry in stream), key=lambda one: one[0]):
        if clock and not isinstance(record, MotionSample):
            observer.feed(Arrival(clock(time_s)))
        result += observer.feed(record)
    return observer, result


def elapsed(result):
    return [round(epoch.time_s - START_S, 3) for epoch in result]


def misplaced_s(epoch):
    return epoch.aiding.odometry.speed_mps[0] - (epoch.time_s - START_S - 0.95)


def test_slices_are_means():
    _, (first, second) = observe(epochs([1, 2]), wheels(0, 3), values={"antenna.offset_m": [1, 0, 2]})
    odometry = second.aiding.odometry
    assert first.aiding.odometry is None
    assert (odometry.duration_s, odometry.antenna_offset_m) == (1, (1, 0, 2))
    np.testing.assert_allclose(odometry.speed_mps, np.arange(1.05, 2, 0.1), atol=1e-5)
    np.testing.assert_allclose(odometry.yaw_rate_radps, 0.1)
    assert np.isnan(odometry.lateral_mps).all()


def test_without_samples_an_epoch_passes_untouched():
    given = epochs([1, 2, 9])
    assert observe(given)[1] == [epoch for _, epoch in given]


def test_the_last_value_is_held_briefly_and_later_ones_are_not_used():
    _, result = observe(epochs([1, 2, 3, 4]), wheels(0, 1.24), wheels(3.5, 5))
    held, stale, resumed = (epoch.aiding.odometry for epoch in result[1:])
    np.testing.assert_allclose(held.speed_mps[3:], [1.24] * 4 + [math.nan] * 3, atol=1e-5)
    assert stale is None
    assert np.isnan(resumed.speed_mps).tolist() == [True] * 5 + [False] * 5


def test_a_slow_sensor_is_not_stale():
    _, result = observe(epochs(np.arange(5, 10, 0.2)), wheels(0, 10, rate_hz=1))
    assert all(np.isfinite(epoch.aiding.odometry.speed_mps).all() for epoch in result[1:])


def test_a_gyro_wins_while_it_lasts():
    gyro = wheels(0, 2, source="z", speed_mps=math.nan, yaw_rate_radps=0.3, yaw_rate_std_radps=0.01)
    _, result = observe(epochs([1, 2, 3, 4]), wheels(0, 4), gyro)
    odometry = [epoch.aiding.odometry for epoch in result[1:]]
    np.testing.assert_allclose(
        [one.yaw_rate_radps[[0, -1]] for one in odometry], [[0.3, 0.3], [0.3, 0.1], [0.1, 0.1]]
    )
    assert odometry[0].yaw_rate_std_radps == 0.01 and math.isnan(odometry[2].yaw_rate_std_radps)


def test_senseless_samples_are_counted_and_harm_nothing():
    junk = [MotionSample(math.nan, 1), MotionSample(START_S + 1.6, math.inf), MotionSample(START_S + 1.4, 99)]
    observer, result = observe(epochs([1, 2]), wheels(0, 2), [(1.51, one) for one in junk])
    assert observer.aided.odometer.n_dropped == 3
    np.testing.assert_allclose(result[1].aiding.odometry.speed_mps, np.arange(1.05, 2, 0.1), atol=1e-5)


def test_memory_is_bounded_without_epochs():
    observer, _ = observe(wheels(0, 1000))
    assert len(observer.aided.odometer.sensors[""].speed.times_s) < 12_000


def test_stamps_are_placed_by_arrivals_less_the_receivers_delay():
    def clock(time_s):
        return 3600 + time_s

    slow = [(time_s + 0.15, sample) for time_s, sample in wheels(0, 9, clock)]  # truly stamped, but late
    _, result = observe(epochs(range(9), 0.08), slow, clock=clock, values={"aiding.receiver_delay_s": 0.08})
    assert max(abs(misplaced_s(epoch)) for epoch in result[3:]) < 0.001


@pytest.mark.parametrize("arrivals", [None, lambda t: t, lambda t: 3600 + t / 10 - 50])
def test_stamps_of_another_clock_are_placed_by_their_order(arrivals):
    _, result = observe(epochs(range(9)), wheels(0, 9, lambda t: 3600 + t), clock=arrivals)
    assert max(abs(misplaced_s(epoch)) for epoch in result[1:]) < 0.021


@pytest.mark.parametrize("has_arrivals", [True, False])
@pytest.mark.parametrize("step_s", [-3600, -2, 2, 100])
def test_a_step_of_the_clock_loses_no_epoch_and_makes_none_up(step_s, has_arrivals):
    def clock(time_s):
        return 5000 + time_s + step_s * (time_s > 10.5)

    _, result = observe(epochs(range(20)), wheels(0, 19, clock), clock=clock if has_arrivals else None)
    assert elapsed(result) == list(range(20)) and all(map(len, result))
    assert max(abs(misplaced_s(epoch)) for epoch in result[12:]) < 0.021


def test_the_time_of_measurement_ignores_jumps_of_the_receivers_clock():
    observer, stamps_s = Observer(Settings({"aiding.receiver_delay_s": 0.05})), []
    for second in range(20):
        observer.feed(Arrival(100.05 + second + 0.03 * (second % 3)))
        (epoch,) = observer.feed(epoch_at(second, bias_s=0.008 * (second > 10)))
        stamps_s.append(observer.aided.measured_s(epoch.time_s))
    np.testing.assert_allclose(stamps_s, 100 + np.arange(20), rtol=0, atol=1e-4)


@pytest.mark.parametrize("clock", [None, lambda t: 77 + t])
def test_stand_ins_bridge_a_silence_at_the_usual_rate(clock):
    sent = [0, 0.5, 1, 1.5, 2, 150, 150.5]
    _, result = observe(epochs(sent), wheels(0, 150.5, clock), clock=clock)
    assert elapsed(result) == np.arange(0, 151, 0.5).tolist()
    assert elapsed(epoch for epoch in result if not isinstance(epoch, StandIn)) == sent
    assert all(epoch.aiding.odometry.duration_s == 0.5 for epoch in result[1:])
    assert result[200].aiding.odometry.speed_mps.mean() == pytest.approx(99.75, abs=0.001)


def test_stand_ins_come_while_the_silence_lasts_and_end_with_the_coasting_time():
    assert elapsed(observe(epochs([0, 1, 2]), wheels(0, 6.5))[1]) == [0, 1, 2, 3, 4, 5]
    assert elapsed(observe(epochs([0, 1, 2]), wheels(0, 60), values={"aiding.coast_s": 2})[1]) == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_a_gyro_alone_stands_in_for_nothing():
    assert elapsed(observe(epochs([0, 1, 2, 9]), wheels(0, 9, speed_mps=math.nan))[1]) == [0, 1, 2, 9]


def test_a_late_epoch_is_waited_for():
    _, result = observe(epochs([0, 1, 2, 4]), epochs([3], late_s=0.9), wheels(0, 4))
    assert elapsed(result) == [0, 1, 2, 3, 4] and all(map(len, result))


def test_a_link_that_stays_slow_is_soon_waited_for_and_time_never_runs_back():
    observer, result = observe(epochs(range(5)), epochs(range(5, 20), late_s=2.5), wheels(0, 21.5))
    assert elapsed(result) == list(range(20))
    assert observer.aided.n_overtaken == sum(isinstance(epoch, StandIn) for epoch in result) <= 3


def test_samples_that_were_queued_with_an_epoch_do_not_displace_it():
    observer, _ = observe(epochs([0, 1, 2]), wheels(0, 2))
    for _, sample in wheels(2.02, 9):
        observer.add(sample)
    result = [epoch for second in range(3, 10) for epoch in observer.feed(epoch_at(second))]
    assert elapsed(result) == list(range(3, 10)) and all(map(len, result))
    assert max(abs(misplaced_s(epoch)) for epoch in result) < 0.001


def test_one_source_may_give_its_speed_less_often_than_its_yaw_rate():
    rows = [(at_s, one._replace(speed_mps=math.nan) if at_s % 1 else one) for at_s, one in wheels(0, 10)]
    _, result = observe(epochs([5, 6, 7]), rows)
    np.testing.assert_allclose(result[2].aiding.odometry.speed_mps, np.arange(6.05, 7, 0.1), atol=1e-5)


def test_one_stall_does_not_delay_the_stand_ins_of_a_later_tunnel():
    stalled = [(8.5, epoch_at(second)) for second in range(3, 9)]
    _, result = observe(epochs([0, 1, 2, *range(9, 150)]), stalled, wheels(0, 155.5, rate_hz=10))
    assert elapsed(result) == list(range(155))


def test_every_pass_of_a_looping_bag_has_the_same_odometry():
    def clock(time_s):
        return 77 + time_s

    one_pass = [*epochs(range(6)), *wheels(-1, 5.5, clock)]
    again = [(time_s + 100, record) for time_s, record in one_pass]
    _, result = observe(one_pass, again, clock=lambda time_s: clock((time_s + 1) % 100 - 1))
    assert elapsed(result) == list(range(6)) * 2 and result[6].aiding.odometry is None
    for first, second in zip(result[1:6], result[7:], strict=True):
        np.testing.assert_allclose(
            second.aiding.odometry.speed_mps, first.aiding.odometry.speed_mps, atol=1e-6
        )
