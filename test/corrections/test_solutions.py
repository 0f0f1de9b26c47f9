"""The receiver's own fix, as pyubx2 and pynmeagps write and read it."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import NMEAReader
from pyubx2 import GET, UBXMessage, UBXReader

from gnss_mask.formats.ubx.frames import NAV_PVT, frame
from gnss_mask.formats.ubx.solutions import NAV_HPPOSLLH, SolutionParser, gga_sentence
from gnss_mask.gnss.time import from_week_tow
from gnss_mask.records.base_epoch import Quality

TOW_S = 200_000
NOW_S = from_week_tow(2360, TOW_S)


def pvt(at_s=0, **changes):
    fields = {"fixType": 3, "gnssFixOk": 1, "diffSoln": 1, "carrSoln": 2, "numSV": 21, "hAcc": 14, "vAcc": 20}
    place = {"lat": -33.5, "lon": -170.25, "height": 1234_500, "hMSL": 1250_000, "pDOP": 1.25}
    return UBXMessage(
        "NAV", "NAV-PVT", GET, iTOW=(TOW_S + at_s) * 1000, **fields | place | changes
    ).serialize()


def precise(at_s=0):
    """Version, flags, iTOW, longitude, latitude, heights, their further digits, and accuracies."""
    fields = (TOW_S + at_s) * 1000, -1702500000, -335000000, 1234500, 1250000, 12, -34, 5, 0, 141, 200
    data = frame(NAV_HPPOSLLH, struct.pack("<4xIiiiibbbbII", *fields))
    assert UBXReader.parse(data).lat == pytest.approx(-33.500000034, abs=1e-10)
    return data


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


GGA = sentence("GNGGA,073302.00,3330.0000000,S,17015.0000000,W,4,12,0.62,1250.000,M,-15.500,M,0.8,0000")


@pytest.mark.parametrize("data", [pvt(), GGA])
def test_a_fixed_position_is_read_from_a_stream_cut_anywhere(data):
    parser = SolutionParser()
    (found,) = [one for byte in b"$GP" + data for one in parser.feed(bytes([byte]))]
    assert found.stamp.near(NOW_S + 30_000, 18) == NOW_S
    assert (found.lat_deg, found.lon_deg, found.h_ell_m) == pytest.approx((-33.5, -170.25, 1234.5), abs=1e-9)
    assert found.quality is Quality.RTK_FIXED


@pytest.mark.parametrize(
    ("changes", "quality"),
    [
        ({"carrSoln": 1}, Quality.RTK_FLOAT),
        ({"carrSoln": 0}, Quality.DIFFERENTIAL),
        ({"carrSoln": 0, "diffSoln": 0}, Quality.SINGLE),
        ({"fixType": 1}, Quality.DEAD_RECKONING),
        ({"gnssFixOk": 0}, Quality.NONE),
        ({"fixType": 5}, Quality.NONE),
        ({"lat": 100.0}, Quality.NONE),
    ],
)
def test_only_a_fixed_solution_counts_as_one(changes, quality):
    assert SolutionParser().feed(pvt(**changes))[0].quality is quality


@pytest.mark.parametrize("order", [1, -1])
def test_the_further_digits_are_joined_in_either_order_and_an_epoch_gives_one_solution(order):
    parser = SolutionParser()
    found = [parser.feed(b"".join([pvt(at_s), precise(at_s)][::order]) + GGA) for at_s in range(3)]
    assert list(map(len, found)) == [1, 1, 1]
    (last,) = found[-1]
    expected = (-33.500000034, -170.249999988, 1234.5005, 0.0141)
    assert (last.lat_deg, last.lon_deg, last.h_ell_m, last.horizontal_std_m) == pytest.approx(
        expected, abs=1e-10
    )
    assert len(parser.feed(pvt(3) + pvt(4) + pvt(5))) == 3  # once they stop, none is lost


def test_the_sentence_for_a_caster_is_valid_and_short_enough():
    text = gga_sentence(SolutionParser().feed(pvt(lat=-33.99999999))[0], 18)
    read = NMEAReader.parse(text)
    assert len(text) <= 82
    assert (str(read.time), read.quality, read.alt, read.sep) == ("07:33:02", 4, 1250.0, -15.5)
    assert (read.lat, read.lon) == pytest.approx((-34.0, -170.25), abs=1e-6)


FIELDS = st.sampled_from(["", "4", "nan", "inf", "-1e400", "073302.00", "3330.5", "S", "99", "x"])


@given(st.lists(FIELDS, min_size=11, max_size=15), st.binary(min_size=92, max_size=92))
def test_nonsense_under_a_good_checksum_gives_no_impossible_fix(fields, payload):
    for found in SolutionParser().feed(sentence(",".join(["GPGGA", *fields])) + frame(NAV_PVT, payload)):
        if found.quality is not Quality.NONE:
            assert abs(found.lat_deg) <= 90
            assert NMEAReader.parse(gga_sentence(found, 18)).quality == found.quality
