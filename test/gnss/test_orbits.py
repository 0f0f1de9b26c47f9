"""Orbits, clocks and atmosphere against RTKLIB, from RINEX and from subframes."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pyrtklib5 as rtk
import pytest

from benchmarks.drives import NAMES, drive
from gnss_mask.formats.files import open_input
from gnss_mask.formats.subframes import SubframeDecoder, encode_ephemeris
from gnss_mask.formats.ubx.raw import encode
from gnss_mask.gnss import signals
from gnss_mask.gnss.atmosphere import DEFAULT_KLOBUCHAR, klobuchar_m, saastamoinen_m
from gnss_mask.gnss.constants import LIGHT_MPS
from gnss_mask.gnss.ephemeris import Ephemeris, KeplerEphemeris, Subframe
from gnss_mask.gnss.group_delays import group_delay_m
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.orbits import position_and_clock
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.readers.logs import read_log, read_navigation
from gnss_mask.records.epoch import RawEpoch
from test import rtklib
from test.recordings import data_path

TOLERANCE_M = 0.01
OFFSETS_S = np.array([-900.0, 0.0, 1800.0])
WALK = "walk-20240925.ubx"
KINDS = {  # of orbit, where c is BeiDou's geostationary one
    "tst2019": "GCc",
    "tst2021-f9p": "GRECc",
    "tst2020-static": "GRECc",
    "klt": "GRECc",
    "berlin": "GR",
    "beijing": "GRECc",
    "nagoya-open-sky": "GRECcJ",
    WALK: "GRECJ",
    "walk-20250916.ubx": "GRECJ",
    "pygnssutils_obsnav.ubx": "GREC",
    "16dBatt_no_interference_coldstart.ubx.gz": "GE",
}
DRIVES = [name for name in NAMES if name in KINDS]


def kind(sat):
    return "c" if signals.is_beidou_geo(sat) else chr(sat >> 8)


def files(name):
    data_path()
    return drive(name)


def ephemerides(records):
    return [record for record in records if isinstance(record, Ephemeris)]


def has_same_signals(ours, theirs):
    if isinstance(ours, KeplerEphemeris):
        return math.dist((ours.tgd1_s, ours.tgd2_s), rtklib.values(theirs.tgd, 2)) < 1e-12
    return ours.channel == theirs.frq


def compare(ours, theirs):
    """Each of RTKLIB's ephemerides must be among ours. Returns the kinds of orbit compared."""
    candidates, kinds = defaultdict(list), set()
    for ephemeris in ours:
        if getattr(ephemeris, "sqrt_a", 1):
            candidates[rtklib.key(ephemeris)].append(ephemeris)
    for reference in theirs:
        sat, toe_s, _ = key = rtklib.key(reference)
        expected = [rtklib.state(reference, toe_s + offset_s) for offset_s in OFFSETS_S]
        errors_m = [
            np.abs(position_and_clock(one, OFFSETS_S, toe_s) - expected).max()
            for one in candidates[key]
            if has_same_signals(one, reference)
        ]
        assert min(errors_m, default=math.inf) < TOLERANCE_M, signals.sat_name(sat)
        kinds.add(kind(sat))
    return kinds


def epoch_states(epoch, navigation):
    """Each signal's satellite, and its position, clock without group delay, velocity and drift."""
    columns = epoch.sat_position_m, epoch.sat_clock_m, epoch.sat_velocity_mps, epoch.sat_clock_drift_mps
    for signal, state in zip(epoch.signal_id.tolist(), np.column_stack(columns), strict=True):
        if broadcast := navigation.group_delay(signal, epoch.time_s):
            state[3] += broadcast.delay_s * 299_792_458
        else:
            state[3] += group_delay_m(navigation.ephemeris(signal >> 16, epoch.time_s), signal)
        yield signal >> 16, state


@pytest.mark.parametrize("name", DRIVES)
def test_every_rinex_ephemeris(name):
    _nav, theirs = rtklib.read_rinex(files(name).nav)
    assert compare(ephemerides(read_navigation(files(name).nav)), theirs) == set(KINDS[name])


@pytest.mark.parametrize("name", [name for name in KINDS if name not in DRIVES])
def test_every_ephemeris_from_subframes(name):
    records = list(read_log(data_path(f"ubx/{name}")))
    time_s = [record.time_s for record in records if isinstance(record, RawEpoch)][-1]
    subframes, decoder = [record for record in records if isinstance(record, Subframe)], SubframeDecoder()
    ours = ephemerides(record for subframe in subframes for record in decoder.decode(subframe, time_s))
    theirs = rtklib.UbxReader(time_s).ephemerides(b"".join(map(encode, subframes)))
    assert compare(ours, theirs) == set(KINDS[name])
    assert decoder.n_corrupt == 0


def test_rtklib_decodes_our_subframes_of_real_ephemerides():
    """No recording has BeiDou's D2, so this is its only outside check."""
    real = ephemerides(Navigation(read_navigation(files("nagoya-open-sky").nav)))
    latest = {one.sat: one for one in real if not getattr(one, "fnav", False)}
    near_s = np.median([one.toe_s for one in latest.values()])
    subframes = [subframe for one in latest.values() for subframe in encode_ephemeris(one, one.toe_s)]
    decoder = SubframeDecoder()
    ours = ephemerides(record for subframe in subframes for record in decoder.decode(subframe, near_s))
    assert len(ours) == len(latest)
    for reference in (latest.values(), ours):
        theirs = rtklib.UbxReader(near_s).ephemerides(b"".join(map(encode, subframes)))
        assert compare(reference, theirs) == set("GRECcJ")


@pytest.mark.parametrize("name", DRIVES)
def test_epochs_from_rinex(name):
    _nav, theirs = rtklib.read_rinex(files(name).nav)
    references = defaultdict(list)
    for reference in theirs:
        references[rtklib.key(reference)[0]].append(reference)
    observer, n_checked = Observer(Settings(), read_navigation(files(name).nav)), 0
    for raw in itertools.islice(read_log(files(name).obs), 0, 150, 37):
        epoch = observer.observe(raw)
        for (sat, state), range_m in zip(
            epoch_states(epoch, observer.navigation), epoch.pseudorange_m, strict=True
        ):
            sent_s, errors = epoch.time_s - (range_m + state[3]) / LIGHT_MPS, []
            for reference in references[sat]:  # which issue to use is each program's own choice
                if abs(rtklib.key(reference)[1] - epoch.time_s) < 4.1 * 3600:
                    before, now, after = (rtklib.state(reference, sent_s + dt) for dt in (-0.5, 0, 0.5))
                    errors.append(np.abs(state - np.append(now, after - before)).max())
            if errors:  # RTKLIB's build knows no BeiDou above C46
                assert min(errors) < TOLERANCE_M
                n_checked += 1
    assert n_checked > 40


def test_epochs_from_ubx_match_rtklib_from_the_same_bytes():
    path, observer, kinds = data_path(f"ubx/{WALK}"), Observer(Settings()), set()
    for record in read_log(path):
        if isinstance(record, Subframe):
            observer.add_subframe(record)
        else:
            last = observer.observe(record)
    with open_input(path) as file:
        *_, (time_s, expected) = rtklib.UbxReader(last.time_s).satellites(file.read())
    assert time_s == pytest.approx(last.time_s, abs=1e-6)
    for sat, state in epoch_states(last, observer.navigation):
        if sat in expected:
            assert state == pytest.approx(expected[sat], abs=TOLERANCE_M)
            kinds.add(kind(sat))
    assert kinds == set(KINDS[WALK])


@pytest.mark.parametrize(
    ("system", "fnav", "codes"), [("G", False, "1C 2L"), ("E", False, "1C 7Q"), ("E", True, "1C 5Q")]
)
def test_group_delays_cancel_in_the_pair_that_the_clock_is_for(system, fnav, codes):
    records = ephemerides(read_navigation(files("nagoya-open-sky").nav))
    ephemeris = next(one for one in records if kind(one.sat) == system and one.fnav == fnav and one.tgd1_s)
    high, low = (signals.signal_id(signals.sat_name(ephemeris.sat), code) for code in codes.split())
    ratio = (signals.frequency_hz(high) / signals.frequency_hz(low)) ** 2
    assert group_delay_m(ephemeris, high) != 0
    assert ratio * group_delay_m(ephemeris, high) == pytest.approx(group_delay_m(ephemeris, low), abs=1e-9)


def test_klobuchar():
    coefficients = rtklib.array(DEFAULT_KLOBUCHAR.alpha + DEFAULT_KLOBUCHAR.beta)
    cases = np.random.default_rng(1).uniform(
        (1.4e9, -90, -180, 0.02, 0), (1.5e9, 90, 180, 1.57, 6.28), (500, 5)
    )
    for time_s, lat_deg, lon_deg, elevation_rad, azimuth_rad in cases.tolist():
        place = rtklib.array([math.radians(lat_deg), math.radians(lon_deg), 0])
        expected_m = rtk.ionmodel(
            rtklib.gtime(time_s), coefficients, place, rtklib.array([azimuth_rad, elevation_rad])
        )
        angles = np.array([[elevation_rad], [azimuth_rad]])
        assert klobuchar_m(DEFAULT_KLOBUCHAR, time_s, lat_deg, lon_deg, *angles)[0] == pytest.approx(
            expected_m
        )


@pytest.mark.parametrize("h_ell_m", [0, 500, 3000])
@pytest.mark.parametrize("lat_deg", [-80, 0, 45])
def test_troposphere_is_rtklibs_at_the_zenith_and_niells_below(lat_deg, h_ell_m):
    time, place = rtklib.gtime(1.4e9), rtklib.array([math.radians(lat_deg), 0, h_ell_m])
    zenith_m = rtk.tropmodel(time, place, rtklib.array([0, math.pi / 2]), 0.6)
    for elevation_deg, tolerance_m in [(90, 0.001), (30, 0.01), (10, 0.1)]:
        elevation_rad = math.radians(elevation_deg)
        mapping = rtk.tropmapf(time, place, rtklib.array([0, elevation_rad]), rtk.Arr1Ddouble(1))
        delay_m = saastamoinen_m(lat_deg, h_ell_m, np.array([elevation_rad]))[0]
        assert delay_m == pytest.approx(zenith_m * mapping, abs=tolerance_m)
