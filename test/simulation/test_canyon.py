import dataclasses
import functools
import math

import numpy as np
import pytest

from gnss_mask.errors import ConfigError
from gnss_mask.formats.ubx.raw import Rawx, UbxParser
from gnss_mask.gnss.frames import enu_axes_at, to_ecef
from gnss_mask.gnss.geometry import range_rates, ranges
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive
from gnss_mask.simulation.city import LOTS_PER_BLOCK, City, Paths
from gnss_mask.simulation.multipath import distort
from gnss_mask.simulation.route import Route
from test import rtklib

PERFECT = {"wall_height_m": 0, "noise_scale": 0}


def drive(**values):
    return list(simulate_drive(Scenario(**values)))


def errors(steps):
    """Each epoch, with the errors of its code, carrier and range rate against the truth."""
    observer = Observer(Settings())
    for step in steps:
        for subframe in step.subframes:
            observer.add_subframe(subframe)
        epoch = observer.observe(step.raw)
        range_m, towards = ranges(epoch.sat_position_m, step.position_m)
        rate_mps = range_rates(epoch.sat_velocity_mps, step.position_m, towards) - towards @ step.velocity_mps
        range_m += step.clock_m
        yield (
            epoch,
            epoch.corrected_code_m - range_m,
            epoch.corrected_carrier_m - range_m,
            epoch.corrected_rate_mps - rate_mps,
        )


@pytest.mark.parametrize("systems", ["G", "GR", "GE", "GC", "GJ"])
def test_rtklib_finds_the_truth_in_the_log(systems):
    steps = drive(duration_s=4, systems=systems, **PERFECT)
    fixes = rtklib.UbxReader(steps[0].raw.time_s).fixes(b"".join(step.to_ubx() for step in steps))
    for step, fix in zip(steps, fixes, strict=True):
        assert math.dist(fix[:3], step.position_m) < 0.6
        assert math.dist(fix[3:], step.velocity_mps) < 0.02


def test_the_log_holds_exactly_the_steps():
    steps = drive(duration_s=4, rate_hz=5, n_bands=4, systems="GRECJ")
    messages = UbxParser().feed(b"".join(step.to_ubx() for step in steps))
    for record, message in zip(records_of(steps), messages, strict=True):
        np.testing.assert_equal(
            vars(message.to_epoch() if isinstance(message, Rawx) else message), vars(record)
        )


def test_a_seed_repeats_and_a_longer_drive_starts_as_the_shorter():
    short, long, other = drive(duration_s=3), drive(duration_s=5), drive(duration_s=3, seed=2)
    assert short[2].to_ubx() == long[2].to_ubx() != other[2].to_ubx()


@pytest.mark.parametrize(
    "values",
    [
        {"lat_deg": 90},
        {"lat_deg": -90, "motion": "pedestrian"},
        {"lat_deg": -17, "lon_deg": 180},
        {"lon_deg": -70, "h_ell_m": 3000, "motion": "drone"},
        {"gps_tow_s": 604_790},
        {"rate_hz": 25, "duration_s": 1},
    ],
)
def test_without_walls_or_noise_the_measurements_are_true(values):
    scenario = Scenario(**{"duration_s": 20, "n_bands": 2, "systems": "GRECJ"} | PERFECT | values)
    steps = list(simulate_drive(scenario))
    assert (
        math.dist(steps[0].position_m, to_ecef(scenario.lat_deg, scenario.lon_deg, scenario.h_ell_m)) < 1e-6
    )
    limit_m = 5 if abs(scenario.lat_deg) == 90 else 1  # Klobuchar needs a longitude, and a pole has none
    for epoch, code_m, _, rate_mps in errors(steps):
        assert len(epoch) > 50 and np.abs(code_m).max() < limit_m and np.ptp(rate_mps) < 0.01


def test_ephemerides_are_renewed_and_the_orbits_run_on():
    """Over the two-hourly change of GPS, which is one of every other system's too."""
    steps = drive(
        duration_s=1400, rate_hz=0.2, gps_tow_s=186_600, systems="GRECJ", motion="static", **PERFECT
    )
    last_toes_s = {one.sat: one.toe_s for step in steps for one in step.navigation[:-1]}
    renewed = {chr(one.sat >> 8) for one in steps[0].navigation[:-1] if last_toes_s[one.sat] > one.toe_s}
    assert renewed == set("GRECJ")
    assert max(np.abs(code_m).max() for _, code_m, *_ in errors(steps)) < 1
    always = functools.reduce(np.intersect1d, (step.raw.signal_id for step in steps))
    range_m = [step.raw.pseudorange_m[np.isin(step.raw.signal_id, always)] - step.clock_m for step in steps]
    assert len(always) > 40 and np.abs(np.diff(range_m, 3, axis=0)).max() < 0.2


@pytest.mark.parametrize("n_signals", [64, 128])
def test_a_given_number_of_signals_can_be_had(n_signals):
    steps = drive(duration_s=3, wall_height_m=0, systems="GRECJ", n_bands=4, max_signals=n_signals)
    assert [len(epoch) for epoch, *_ in errors(steps)] == [n_signals] * 3


def test_a_cold_start_takes_half_a_minute():
    counts = [len(epoch) for epoch, *_ in errors(drive(duration_s=31, cold_start=True, wall_height_m=0))]
    assert counts[0] == 0 and counts[15] < counts[30] and counts[30] > 35


def test_labels_tell_the_errors_and_reflections_look_like_reflections():
    steps = drive(duration_s=120, noise_scale=0)
    for step, (epoch, code_m, _, rate_mps) in zip(steps, errors(steps), strict=True):
        labels = step.labels.select(np.isin(step.labels.signal_id, epoch.signal_id))
        assert code_m == pytest.approx(labels.code_error_m, abs=1)
        assert np.ptp(rate_mps - labels.rate_error_mps) < 0.01
    nlos, detour_m, rate_mps = (
        np.concatenate([getattr(step.labels, name) for step in steps])
        for name in ("nlos", "code_error_m", "rate_error_mps")
    )
    cn0_dbhz = np.concatenate([step.raw.cn0_dbhz for step in steps])
    has_carrier = np.concatenate([np.isfinite(step.raw.carrier_cycles) for step in steps])
    assert 0.2 < nlos.mean() < 0.6 and detour_m[nlos].min() > 0 and np.median(detour_m[nlos]) > 5
    assert rate_mps[nlos].std() > 1 and cn0_dbhz[nlos].mean() < cn0_dbhz[~nlos].mean() - 6
    assert has_carrier[nlos].mean() < 0.3 and has_carrier[~nlos].mean() > 0.9


def test_a_locked_carrier_is_smooth_and_code_noise_lasts():
    rows = list(errors(drive(duration_s=60, wall_height_m=0, systems="GE")))
    assert len({len(epoch) for epoch, *_ in rows}) == 1
    code_m, carrier_m = (np.array([row[column] for row in rows]) for column in (1, 2))
    assert np.abs(np.diff(carrier_m, axis=0)).max() < 0.03
    code_m -= code_m.mean(axis=0)
    assert (code_m[1:] * code_m[:-1]).mean() > 0.3 * code_m.var() > 0.02


def ray(azimuth_deg, elevation_deg):
    azimuth, elevation = math.radians(azimuth_deg), math.radians(elevation_deg)
    return [
        math.cos(elevation) * math.cos(azimuth),
        math.cos(elevation) * math.sin(azimuth),
        math.sin(elevation),
    ]


def test_walls_block_and_reflect_as_on_paper():
    """A street along y, 20 m wide. The wall 5 m ahead is 10 m high, and the one 15 m behind is 100 m."""
    heights_m = np.zeros((20, 20))
    heights_m[1], heights_m[-1] = 10, 100
    city = City(heights_m, np.full((20, 20), 6.0), 20.0)
    paths = city.paths(
        np.array([15.0, 7.0, 0.0]), np.array([ray(0, 70), ray(0, 45), ray(90, 10), ray(180, 45)])
    )
    assert paths.direct.tolist() == [True, False, True, False]
    assert paths.extra_m[:2] == pytest.approx([30 * math.cos(math.radians(angle)) for angle in (70, 45)])
    assert paths.arrival[1] == pytest.approx(ray(180, 45))
    assert np.isfinite(paths.loss_db).tolist() == [True, True, False, False]


def test_an_echo_beside_the_direct_signal_swings_between_the_textbook_bounds():
    extra_m = 6 + np.linspace(0, 0.2, 201)  # one wavelength, at half the amplitude
    paths = Paths(np.ones(201, bool), np.full(201, 20 * math.log10(2)), extra_m, np.zeros((201, 3)))
    code_m = distort(paths, np.zeros(201), np.zeros(201), np.full(201, 0.2)).code_m
    assert (code_m.max(), code_m.min()) == pytest.approx((6.2 * 0.5 / 1.5, -6.1 * 0.5 / 0.5))


@pytest.mark.parametrize("motion", ["car", "pedestrian", "drone"])
def test_routes_keep_to_the_streets_and_stop_and_turn(motion):
    route, times_s = Route(motion, 24, np.random.default_rng(1)), np.arange(0, 1500, 0.2)
    position_m, velocity_mps = np.array([route.state(time_s) for time_s in times_s]).swapaxes(0, 1)
    assert (position_m[:, :2] // 24 % LOTS_PER_BLOCK == 0).any(axis=1).all()
    assert np.abs(np.diff(position_m, axis=0) / 0.2 - (velocity_mps[1:] + velocity_mps[:-1]) / 2).max() < 0.15
    assert np.abs(np.diff(velocity_mps, axis=0) / 0.2).max() < 3
    assert (np.hypot(*velocity_mps[:, :2].T) == 0).any() and (
        np.abs(velocity_mps[:, :2]).max(axis=0) > 1
    ).all()
    assert np.abs(position_m).max() < 1200 and position_m[:, 2].min() >= 1.5
    assert (velocity_mps[:, 2].min() < -2 and velocity_mps[:, 2].max() > 2) == (motion == "drone")


def test_static_stays_put_and_a_car_stays_level():
    assert not any(step.velocity_mps.any() for step in drive(duration_s=3, motion="static"))
    step = drive(duration_s=3)[-1]
    assert (
        np.linalg.norm(step.velocity_mps) > 5
        and abs(enu_axes_at(step.position_m)[2] @ step.velocity_mps) < 1e-3
    )


@pytest.mark.parametrize(
    "values", [{"rate_hz": 50}, {"systems": "GX"}, {"motion": "boat"}, {"lat_deg": math.nan}]
)
def test_an_impossible_scenario_is_refused_by_name(values):
    with pytest.raises(ConfigError, match=next(iter(values))):
        dataclasses.replace(Scenario(), **values)
