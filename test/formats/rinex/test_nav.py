import pytest

from gnss_mask.errors import InputError
from gnss_mask.gnss.ephemeris import GlonassEphemeris, GroupDelay, Klobuchar
from gnss_mask.gnss.signals import sat_id, sat_name
from gnss_mask.readers.logs import read_navigation
from test.formats.log_checks import saved
from test.formats.rinex.samples import GLONASS, KEPLER, line, nav_header, nav_record, navigation

TEN_S = 2320 * 604_800 + 122_400
ALPHA, BETA = (1e-8, 2e-8, -1e-7, -6e-8), (129_000.0, 163_800.0, -196_600.0, -262_100.0)


@pytest.fixture
def read(tmp_path):
    return lambda text: read_navigation(saved(tmp_path / "nav", text))


def changed(index, value):
    return [*KEPLER[:index], value, *KEPLER[index + 1 :]]


def test_each_system_comes_in_gps_time_and_metres(read):
    gps, glonass, beidou, galileo = read(navigation())
    assert (gps.toe_s, gps.toc_s, gps.issue, gps.tgd1_s, gps.tgd2_s) == (TEN_S, TEN_S, 72, -1e-8, 0)
    assert (beidou.toe_s, beidou.toc_s, beidou.tgd2_s) == (TEN_S + 14, TEN_S + 14, 3e-9)
    assert (galileo.toe_s, galileo.accuracy_m, galileo.tgd2_s) == (TEN_S, 2.8, 3e-9)
    position_m, velocity_mps = (-24_000_500, 5_000_250, 6_000_750), (750, -500, 3250)
    assert glonass == GlonassEphemeris(
        sat_id("R07"), TEN_S + 18, 0, -4, position_m, velocity_mps, glonass.acceleration_mps2, 8e-5, 1e-12
    )
    assert glonass.acceleration_mps2 == pytest.approx((2e-6, 1e-6, -3e-6))


def test_rinex2_takes_the_system_from_the_file_type(read):
    gps, glonass = read(navigation())[:2]
    assert read(nav_header(2.11) + nav_record(2.11, "G05", KEPLER)) == [gps]
    assert read(nav_header(2.01, "G") + nav_record(2.01, "R07", GLONASS)) == [glonass]


@pytest.mark.parametrize(("sources", "fnav"), [(517, False), (513, False), (516, False), (258, True)])
def test_galileo_clock_source(read, sources, fnav):
    assert read(nav_header(3.04) + nav_record(3.04, "E02", changed(20, sources)))[0].fnav is fnav


def test_the_date_outranks_a_week_that_has_rolled_over(read):
    assert read(nav_header(3.04) + nav_record(3.04, "G05", changed(21, 2320 % 1024)))[0].toe_s == TEN_S


def test_ionosphere_in_the_header(read):
    alpha, beta = ("".join(f"{value:12.4E}" for value in half) for half in (ALPHA, BETA))
    old = line("  " + alpha, "ION ALPHA") + line("  " + beta, "ION BETA")
    assert read(nav_header(2.11, extra=old)) == [Klobuchar("G", ALPHA, BETA)]
    halves = [
        "BDSA " + alpha,
        "BDSB " + beta,
        "QZSA " + alpha,
        "QZSB " + beta,
        "GAL  " + alpha,
        "GPSA " + alpha,
    ]
    new = "".join(line(half, "IONOSPHERIC CORR") for half in halves)
    assert read(nav_header(3.04, extra=new)) == [Klobuchar("J", ALPHA, BETA), Klobuchar("C", ALPHA, BETA)]


def test_rinex4_keeps_only_the_messages_that_we_model(read, caplog):
    records = {
        "EPH G05 LNAV": ("G05", KEPLER),
        "EPH G06 CNAV": ("G06", KEPLER + [0] * 4),
        "STO G05 LNAV": ("", [0] * 7),
        "ION G05 LNAV": ("", [*ALPHA, *BETA, 0]),
        "ION E02 IFNV": ("", [0] * 4),
        "ION C20 CNVX": ("", [0] * 9),
        "EPH R07 FDMA": ("R07", GLONASS + [0] * 4),
        "EPH C01 D2  ": ("C01", KEPLER),
        "EPH C20 CNV1": ("C20", KEPLER + [0] * 8),
        "EPH S23 SBAS": ("S23", GLONASS),
        "EPH I02 LNAV": ("I02", KEPLER),
    }
    text = "".join(f"> {name}\n" + nav_record(4, *record) for name, record in records.items())
    records = read(nav_header(4.00) + text)
    gps, ionosphere, glonass, beidou = (one for one in records if not isinstance(one, GroupDelay))
    assert [gps, glonass] == read(navigation())[:2]
    assert (ionosphere, sat_name(beidou.sat)) == (Klobuchar("G", ALPHA, BETA), "C01")
    assert not caplog.text


def test_other_systems_are_skipped_without_a_word(read, caplog):
    text = navigation() + nav_record(3.04, "S23", GLONASS) + nav_record(3.04, "I02", KEPLER)
    assert read(text) == read(navigation())
    assert not caplog.text
    with pytest.raises(InputError, match="no navigation data for GPS"):
        read(nav_header(3.04) + nav_record(3.04, "S23", GLONASS))


@pytest.mark.parametrize("damage", ["drop", "repeat", "garble"])
def test_a_damaged_record_is_skipped_with_a_warning(read, caplog, damage):
    lines = navigation().splitlines(keepends=True)
    lines[4] = {"drop": "", "repeat": lines[4] * 2, "garble": lines[4].replace("E", "x")}[damage]
    assert read("".join(lines)) == read(navigation())[1:]
    assert "skipped 1 navigation records" in caplog.text
