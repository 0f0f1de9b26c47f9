"""Slopes, getting stuck, and the faults of sensors, fixes and signals, against answers known on paper."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gnss_mask.cli.main import main
from gnss_mask.errors import ConfigError
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M
from gnss_mask.gnss.frames import enu_axes_at, to_ecef
from gnss_mask.pipeline import Pipeline
from gnss_mask.readers.solution_files import read_solutions
from gnss_mask.records.base_epoch import Quality
from gnss_mask.records.epoch import LOST_LOCK, RawEpoch
from gnss_mask.records.samples import Arrival, MotionSample
from gnss_mask.simulation import odometry_faults, rtk, signal_faults
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive
from gnss_mask.simulation.wheels import simulate_odometry
from gnss_mask.simulation.window import Window

PERFECT = Scenario(
    motion="robot",
    duration_s=12,
    wall_height_m=0,
    noise_scale=0,
    speed_error=0,
    gyro_bias_radps=0,
    systems="G",
)  # it goes straight, at 0.8 m/s from 2 s on
SAMPLES = [MotionSample(float(n), speed_mps, 0.1 * n) for n, speed_mps in enumerate([1.0, 2.0, 0.0, 4.0])]


def local_m(steps, positions_m=None):
    positions_m = [step.position_m for step in steps] if positions_m is None else positions_m
    return (np.array(positions_m) - steps[0].position_m) @ enu_axes_at(steps[0].position_m).T


def each_second(scenario):
    return np.array([one[1:3] for one in simulate_odometry(scenario)])[:: round(scenario.odometry_hz)].T


def epochs_of(records):
    return [one for one in records if isinstance(one, RawEpoch)]


def test_a_stuck_robot_stands_while_its_wheels_turn_and_then_goes_on():
    scenario = replace(PERFECT, stuck_start_s=3, stuck_s=5, stuck_speed_mps=1.2)
    free, stuck = list(simulate_drive(PERFECT)), list(simulate_drive(scenario))
    # It has come 1.6 m by 3 s, and brakes over 0.2 m.
    assert np.linalg.norm(local_m(stuck)[4:9], axis=1) == pytest.approx(1.8)
    assert not stuck[6].velocity_mps.any()
    assert stuck[11].position_m == pytest.approx(free[6].position_m, abs=1e-6)
    assert each_second(scenario)[0][[2, 4, 7, 9]] == pytest.approx([0.8, 1.2, 1.2, 0.8], abs=1e-3)


def test_slip_and_the_gyros_scale_change_only_what_is_read():
    car = replace(PERFECT, motion="car", duration_s=60)
    speed_mps, rate_radps = each_second(car)
    bad_mps, bad_radps = each_second(replace(car, slip_start_s=2, slip_s=2, slip=0.5, gyro_scale=-2))
    assert bad_mps[:5] / speed_mps[:5] == pytest.approx([1, 1, 1.5, 1.5, 1])
    assert rate_radps.any() and bad_radps == pytest.approx(-2 * rate_radps)


def test_a_slope_goes_on_through_a_tunnel():
    scenario = replace(PERFECT, grade=0.25, tunnel_start_s=4, tunnel_s=4)
    steps = list(simulate_drive(scenario))
    assert local_m(steps)[[6, 11], 2] == pytest.approx([1.0, 2.0])  # after 4 and 8 m
    assert (enu_axes_at(steps[0].position_m) @ steps[6].velocity_mps)[2] == pytest.approx(0.2)
    assert each_second(scenario)[0][6] == pytest.approx(math.hypot(0.8, 0.2))
    *_, last = Pipeline().run(records_of(steps))
    assert last.fix.velocity_enu_mps[2] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "arguments", "speeds_mps"),
    [
        (odometry_faults.scaled, ("speed_mps", 3.6), [1, 7.2, 0, 4]),
        (odometry_faults.biased, ("speed_mps", 0.5), [1, 2.5, 0.5, 4]),
        (odometry_faults.frozen, ("speed_mps",), [1, 2, 2, 4]),
        (odometry_faults.spinning_at_stops, (0.8,), [1, 2, 0.8, 4]),
        (odometry_faults.silenced, (), [1, 4]),
    ],
)
def test_a_fault_of_the_speed_acts_only_in_its_window(fault, arguments, speeds_mps):
    faulty = list(fault(SAMPLES, Window(1, 3), *arguments))
    assert [one.speed_mps for one in faulty] == pytest.approx(speeds_mps)
    assert all(one.yaw_rate_radps == 0.1 * one.time_s for one in faulty)


def test_a_twist_in_the_world_frame_turns_with_the_vehicle():
    turning = [MotionSample(float(n), 2.0, math.pi / 2) for n in range(3)]
    twists = [
        (one.speed_mps, one.lateral_mps) for one in odometry_faults.in_world_frame(turning, Window(), 0)
    ]
    np.testing.assert_allclose(twists, [(2, 0), (0, 2), (-2, 0)], atol=1e-12)


def test_a_stepping_clock_stamps_samples_and_arrivals_alike():
    raw = replace(next(simulate_drive(PERFECT)).raw, time_s=3.0)
    records = list(odometry_faults.on_stepping_clock([*SAMPLES, raw], 100, Window(2), -5))
    assert [one.time_s for one in records[:4]] == [100, 101, 97, 98]
    assert not records[0].is_gps_time and records[4:] == [Arrival(98), raw]


def test_the_log_has_true_false_and_lost_rtk_fixes(tmp_path):
    flags = (
        "--motion robot --duration-s 12 --wall-height-m 0 --noise-scale 0 --systems G --rtk "
        "--tunnel-start-s 9 --tunnel-s 1 --rtk-false-start-s 2 --rtk-false-s 2 --rtk-false-m 120 "
        "--rtk-lost-start-s 6 --rtk-lost-s 2"
    )
    assert main(["simulate", "-o", str(tmp_path / "log.ubx"), *flags.split()]) == 0
    solutions, steps = list(read_solutions([tmp_path / "log.ubx"])), list(simulate_drive(PERFECT))
    fixed = [n for n, one in enumerate(solutions) if one.quality is Quality.RTK_FIXED]
    assert fixed == [0, 1, 2, 3, 4, 5, 8, 10, 11]
    stated_m = [to_ecef(one.lat_deg, one.lon_deg, one.h_ell_m) for one in solutions]
    off_m = [math.dist(stated_m[n], steps[n].position_m) for n in fixed]
    assert off_m == pytest.approx([0, 0, 120, 120, 0, 0, 0, 0, 0], abs=0.01)
    assert solutions[3].stamp.near(PERFECT.start_s, 18) == steps[3].raw.time_s


def test_a_false_fix_lies_along_its_bearing():
    steps = list(simulate_drive(replace(PERFECT, duration_s=1)))
    (one,) = rtk.shifted(rtk.simulate_rtk(steps, PERFECT), Window(), 0.3, math.pi / 2)
    assert local_m(steps, [to_ecef(one.lat_deg, one.lon_deg, one.h_ell_m)])[0] == pytest.approx(
        [0.3, 0, 0], abs=1e-4
    )


def test_a_fault_of_the_rtk_fix_needs_that_fix():
    with pytest.raises(ConfigError, match="need 'rtk'"):
        Scenario(rtk_false_s=10)


def test_after_a_restart_one_of_a_few_signals_is_false():
    records = list(records_of(simulate_drive(PERFECT)))
    errors = {"error_ms": 0.5, "error_hz": 100.0, "clock_step_s": 0.002}
    faulty = epochs_of(
        signal_faults.interrupted(records, PERFECT.window(2, 5), 2, 4, np.random.default_rng(0), **errors)
    )
    healthy = epochs_of(records)
    assert [round(one.time_s - PERFECT.start_s, 3) for one in faulty] == [
        0,
        1,
        7.002,
        8.002,
        9.002,
        10.002,
        11.002,
    ]
    assert [len(one) for one in faulty[2:5]] == [4, 4, len(healthy[9])]
    few, same = faulty[2], healthy[7].select(np.isin(healthy[7].signal_id, faulty[2].signal_id))
    assert sorted((few.pseudorange_m - same.pseudorange_m) / LIGHT_MILLISECOND_M) == pytest.approx(
        [2, 2, 2, 2.5]
    )
    assert sorted(few.doppler_hz - same.doppler_hz) == pytest.approx([0, 0, 0, 100])
    assert (few.carrier_flags & LOST_LOCK).all() and faulty[-1].lock_time_s.max() == 4


@pytest.mark.parametrize(("system", "east_m"), [("G", 60_000), ("E", 0)])
def test_a_displaced_system_agrees_on_the_other_place_and_the_rest_on_the_true_one(system, east_m):
    steps = list(simulate_drive(replace(PERFECT, motion="static", systems="GE", duration_s=5)))
    place_m = steps[0].position_m
    offset_m = 60_000 * enu_axes_at(place_m)[0]
    records = signal_faults.displaced(records_of(steps), Window(), "G", offset_m, lambda _: place_m)
    alone = [
        one.select(signals.system_of(one.signal_id) == ord(system)) if isinstance(one, RawEpoch) else one
        for one in records
    ]
    *_, last = Pipeline().run(alone)
    assert local_m(steps, [last.fix.position_m])[0] == pytest.approx([east_m, 0, 0], abs=5)
    assert np.abs(last.fix.velocity_enu_mps).max() < 0.1


def test_a_receiver_may_lack_doppler_or_carrier():
    records = list(records_of(simulate_drive(replace(PERFECT, duration_s=1))))
    (raw,) = epochs_of(signal_faults.without(records, doppler=True))
    assert np.isnan(raw.doppler_hz).all() and np.isfinite(raw.carrier_cycles).all()
    (raw,) = epochs_of(signal_faults.without(records, carrier=True))
    assert np.isfinite(raw.doppler_hz).all() and np.isnan(raw.carrier_cycles).all()
