import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_mask.formats.subframes import SubframeDecoder, beidou, encode_ephemeris, galileo, glonass, gps
from gnss_mask.formats.subframes.bits import join, split
from gnss_mask.gnss.ephemeris import Ephemeris, Klobuchar, Subframe
from gnss_mask.gnss.health import allows
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.orbits import position_and_clock
from gnss_mask.gnss.signals import sat_id
from gnss_mask.gnss.time import WEEK_S
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.readers.logs import read_log, read_navigation
from gnss_mask.simulation.constellation import Constellation
from gnss_mask.simulation.sky import IONOSPHERE
from test import rtklib
from test.recordings import data_path

NOW_S = 2360.0 * WEEK_S + 180_000
SATS = ["G05", "J02", "E11", "C20", "C03", "R07"]
each_message = pytest.mark.parametrize("sat", SATS)


def issued(sat, time_s=NOW_S):
    constellation = Constellation(sat[0], NOW_S, np.random.default_rng(1))
    constellation.renew(time_s)
    return constellation.current[sat_id(sat)]


def sent(sat, time_s=NOW_S):
    return encode_ephemeris(issued(sat, time_s), time_s, IONOSPHERE)


def decode(subframes, time_s=NOW_S, decoder=None, leap_s=None):
    decoder = decoder or SubframeDecoder()
    records = [record for subframe in subframes for record in decoder.decode(subframe, time_s, leap_s)]
    return [record for record in records if isinstance(record, Ephemeris)]


@each_message
def test_pages_in_any_order_and_repeated_give_one_ephemeris(sat):
    [ephemeris] = decode(sent(sat)[::-1] + sent(sat) + sent(sat))
    now = np.array([NOW_S])
    assert position_and_clock(ephemeris, now) == pytest.approx(position_and_clock(issued(sat), now), abs=1)
    assert allows([ephemeris], "1C")


@each_message
def test_pages_of_two_issues_never_mix(sat):
    old, new = sent(sat), sent(sat, NOW_S + 7200)
    whole = decode(old) + decode(new, NOW_S + 7200)
    for cut in range(1, len(old)):
        assert set(decode(old[:cut] + new[cut:]) + decode(new[:cut] + old[cut:])) <= set(whole)
    assert decode(old + new) == whole


@each_message
def test_no_wrong_bit_changes_an_ephemeris(sat):
    first, *rest = sent(sat)
    decoder, good = SubframeDecoder(), decode(sent(sat))
    decode(rest, decoder=decoder)
    bits, n_words = join(first.words, 32), len(first.words)
    damaged = [
        dataclasses.replace(first, words=split(bits ^ 1 << bit, n_words, 32)) for bit in range(32 * n_words)
    ]
    assert decode([*damaged, first], decoder=decoder) == good
    assert decoder.n_corrupt >= 85


@each_message
def test_a_contradiction_must_come_twice_but_bad_health_counts_at_once(sat):
    decoder, clock = SubframeDecoder(), "clock_bias_s" if sat[0] == "R" else "af0_s"
    [good] = decode(sent(sat), decoder=decoder)
    other = encode_ephemeris(dataclasses.replace(good, **{clock: 0.0}), NOW_S)
    assert decode(other + sent(sat) + sent(sat), decoder=decoder) == []
    decoder = SubframeDecoder()
    _, changed = decode(sent(sat) + other * 3, decoder=decoder)
    assert getattr(changed, clock) == 0
    assert decode(encode_ephemeris(dataclasses.replace(changed, health=1), NOW_S), decoder=decoder)[-1].health


def test_a_glonass_state_that_is_no_orbit_is_dropped():
    vx, vy, vz = issued("R07").velocity_mps
    assert (
        decode(encode_ephemeris(dataclasses.replace(issued("R07"), velocity_mps=(vx, vy + 100, vz)), NOW_S))
        == []
    )


def test_the_walks_wrong_string_with_good_check_bits_is_not_taken():
    subframes = [one for one in read_log(data_path("ubx/walk-20240925.ubx")) if isinstance(one, Subframe)]
    assert [one.sat for one in decode(subframes, 1_411_284_000.0)].count(sat_id("R02")) == 1


@each_message
def test_short_and_blank_subframes_give_nothing(sat):
    for words in [(), sent(sat)[0].words[:-1], (0,) * 10, (0xFFFFFFFF,) * 19]:
        assert decode([dataclasses.replace(sent(sat)[0], words=words), *sent(sat)[1:]]) == []


@each_message
def test_old_pages_are_forgotten(sat):
    decoder = SubframeDecoder()
    assert decode(sent(sat)[:1], decoder=decoder) + decode(sent(sat)[1:], NOW_S + 6 * 3600, decoder) == []


@each_message
def test_an_unhealthy_satellite_stays_unhealthy(sat):
    sick = dataclasses.replace(issued(sat), health={"G": 63, "J": 63, "E": 0b110000110}.get(sat[0], 1))
    [ephemeris] = decode(encode_ephemeris(sick, NOW_S))
    assert ephemeris.health == sick.health and not allows([ephemeris], "1C")


@each_message
@pytest.mark.parametrize("week", [2048, 2361, 3072])
@pytest.mark.parametrize("tow_s", [-20, 5, 40])
def test_toe_is_right_round_a_week_rollover(sat, week, tow_s):
    time_s = float(week * WEEK_S + tow_s)
    [ephemeris] = decode(sent(sat, time_s), time_s + 25)
    assert ephemeris.toe_s == issued(sat, time_s).toe_s


@pytest.mark.parametrize("sat", SATS[:-1])
def test_last_weeks_subframes_do_not_pass_for_todays(sat):
    [ephemeris] = decode(sent(sat), NOW_S + WEEK_S)
    assert ephemeris.toe_s == issued(sat).toe_s


def test_glonass_follows_the_receivers_leap_seconds_and_else_the_table():
    assert decode(sent("R07"), leap_s=19)[0].toe_s == decode(sent("R07"))[0].toe_s + 1


def test_glonass_strings_without_a_frame_count_must_arrive_together():
    strings = [dataclasses.replace(one, words=(*one.words[:3], 0)) for one in sent("R07")]
    for delay_s, n_expected in [(0, 1), (30, 0)]:
        decoder, frame_s = SubframeDecoder(), NOW_S + 18
        decode(strings[:2], frame_s + 4, decoder)
        assert len(decode(strings[2:], frame_s + 8 + delay_s, decoder)) == n_expected


@pytest.mark.parametrize(("sat", "sv_id"), [("R07", 255), ("R07", 8), ("E11", 12), ("G05", 0)])
def test_pages_under_a_wrong_or_unknown_number_are_dropped(sat, sv_id):
    assert decode([dataclasses.replace(one, sv_id=sv_id) for one in sent(sat)]) == []


@pytest.mark.parametrize("time_s", [math.nan, math.inf])
def test_no_time_no_ephemeris(time_s):
    assert decode(sent("G05"), time_s) == []


@pytest.mark.parametrize("sat", ["G05", "J02", "C20", "C03"])
def test_ionosphere(sat):
    decoder = SubframeDecoder()
    records = [record for one in sent(sat) for record in decoder.decode(one, NOW_S)]
    assert dataclasses.replace(IONOSPHERE, system=sat[0]) in records


def test_real_ionosphere_is_as_rtklib_reads_it():
    path, decoder = data_path("ubx/pygnssutils_obsnav.ubx"), SubframeDecoder()
    records = list(read_log(path))
    time_s = next(record.time_s for record in records if not isinstance(record, Subframe))
    navigation = Navigation(
        r for one in records if isinstance(one, Subframe) for r in decoder.decode(one, time_s)
    )
    reader = rtklib.UbxReader(time_s)
    assert list(reader.ephemerides(path.read_bytes()))
    ours = {one.system: one.alpha + one.beta for one in navigation if isinstance(one, Klobuchar)}
    assert ours["G"] == pytest.approx(rtklib.values(reader.raw.nav.ion_gps, 8), rel=1e-9, abs=0)
    assert ours["C"] == pytest.approx(rtklib.values(reader.raw.nav.ion_cmp, 8), rel=1e-9, abs=0)


def test_the_walks_subframes_agree_with_a_stations_rinex():
    observer, systems = Observer(Settings()), set()
    for record in read_log(data_path("ubx/walk-20240925.ubx")):
        observer.add_subframe(record) if isinstance(record, Subframe) else observer.observe(record)
    station = read_navigation(sorted(data_path("ubx").glob("hksc269h.24?")))
    station = {rtklib.key(one): one for one in station if not isinstance(one, Klobuchar)}
    for ours in observer.navigation:
        if isinstance(ours, Ephemeris) and (theirs := station.get(rtklib.key(ours))):
            times_s = np.array([ours.toe_s + 900])
            assert position_and_clock(ours, times_s) == pytest.approx(
                position_and_clock(theirs, times_s), abs=0.01
            )
            assert ours.health == theirs.health
            systems.add(chr(ours.sat >> 8))
    assert systems == set("GREC")


def with_good_checks(subframe, flips):
    """Change the data bits, and then make the parity fit: what no checksum can catch."""
    words = subframe.words
    if subframe.gnss_id == 2:
        halves = join(words, 32)
        words = galileo._with_crc((halves >> 142 << 16 | halves >> 110 & 0xFFFF) ^ flips % 2**128)
    elif subframe.gnss_id == 3:
        words = beidou._with_parity(
            (words[0] >> 4 << 198 | join((w >> 8 for w in words[1:]), 22)) ^ flips % 2**224
        )
    elif subframe.gnss_id == 6:
        words = (
            *split(glonass._with_check_bits(join(words[:3], 32) >> 19 ^ flips % 2**77) << 11, 3, 32),
            words[3],
        )
    else:
        words = gps._with_parity(join((word >> 6 for word in words), 24) ^ flips % 2**240)
    return dataclasses.replace(subframe, words=words)


PAGES = {sat: sent(sat) for sat in SATS}
bursts = st.builds(lambda bits, shift: bits << shift, st.integers(0, 2**40), st.integers(0, 220))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.sampled_from(SATS), st.lists(bursts, min_size=10, max_size=10))
def test_any_content_gives_a_finite_orbit_or_none(sat, flips):
    decoder = SubframeDecoder()
    records = decode(map(with_good_checks, PAGES[sat], flips), decoder=decoder)
    assert sat[0] in "GJC" or decoder.n_corrupt == 0  # those three can lose their preamble
    for ephemeris in Navigation(records):
        assert np.isfinite(position_and_clock(ephemeris, np.array([0.0, 600.0]), ephemeris.toe_s)).all()


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    *[st.integers(0, 12) | st.integers(0, 255)] * 4,
    st.lists(st.integers(0, 2**32 - 1), max_size=20),
    st.floats(),
)
def test_noise_gives_nothing(gnss_id, sv_id, sig_id, freq_id, words, time_s):
    assert SubframeDecoder().decode(Subframe(gnss_id, sv_id, sig_id, freq_id, tuple(words)), time_s) == []
