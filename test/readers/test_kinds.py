import gzip
import random

import pytest

from gnss_mask.errors import InputError
from gnss_mask.readers.kinds import Kind, kind_of
from test.formats.log_checks import saved, simulated_ubx
from test.formats.rinex.samples import nav_header

NMEA = b"$GNGGA,082000.00,,,,,0,00,99.99,,,,,,*72\r\n"


def test_ubx_may_come_after_much_else(tmp_path):
    assert kind_of(saved(tmp_path / "log.txt", gzip.compress(NMEA * 5000 + simulated_ubx()))) is Kind.UBX


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (NMEA[9:] + NMEA * 3, "NMEA without raw measurements"),
        (b"<!DOCTYPE html><html>Log in", "a web page"),
        (b"PK\x03\x04" + bytes(40), "an archive"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"rosbag2_bagfile_information:\n", "give the bag's folder"),
        (b"#dP2024  6 24", "SP3"),
        (nav_header(3.04).replace(" ", "\xa0"), "RINEX that does not start"),
        (nav_header(3.04, "M"), "RINEX of type M"),
        (random.Random(0).randbytes(300_000), "not UBX, RINEX"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_wrong_file_is_named_for_what_it_is(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause) as error:
        kind_of(saved(tmp_path / "drive.ubx", data))
    assert "drive.ubx" in str(error.value)
    assert "\n" not in str(error.value)


def test_a_folder_must_be_a_bag(tmp_path):
    saved(tmp_path / "Thumbs.db3", "no database")
    with pytest.raises(InputError, match="is not a bag"):
        kind_of(tmp_path)
