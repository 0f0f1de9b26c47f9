"""RINEX as writers emit it, rather than as the format's tables have it."""

import re

import numpy as np
import pytest

from gnss_mask.formats.rinex.edit import without_signals
from gnss_mask.formats.rinex.file import ObservationFile
from gnss_mask.formats.rinex.nav import read_rinex_nav
from gnss_mask.gnss.signals import signal_id
from test.formats.rinex.samples import by_name, epoch, header, line, navigation, observations, sky

B1I_HZ, B1C_HZ, B2A_HZ, B2B_HZ = 1561.098, 1575.42, 1176.45, 1207.14


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text)
        return tmp_path / "file"

    return save


@pytest.fixture
def read(saved):
    return lambda text: [raw for _, raw in ObservationFile(saved(text)) if raw is not None]


def contents(epochs):
    return [(raw.time_s, by_name(raw), raw.carrier_flags.tolist()) for raw in epochs]


SHIFTS = {  # version, pattern, replacement
    "labels left": (3.04, r" (SYS / # / OBS|END OF)", r"\1"),
    "labels right": (3.04, r"(SYS / # / OBS|END OF)", r" \1"),
    "types left": (3.04, r"([GE])    8(.*)SYS", r"\1   8\2 SYS"),
    "types right": (3.04, r"([GE])    8(.*) SYS", r" \1    8\2SYS"),
    "seconds with six decimals": (3.04, r"\.0000000", ".000000"),
    "seconds with eight decimals": (3.04, r"\.0000000", ".00000000"),
    "count left": (3.04, r"0000  0 14", "0000  0 14".replace("  0", " 0")),
    "epoch indented": (3.04, r"(?m)^>", " >"),
    "numbers left": (3.04, r"(?m)^([GE]\d\d) ", r"\1"),
    "numbers right": (3.04, r"(?m)^([GE]\d\d)", r"\1 "),
    "rows indented": (3.04, r"(?m)^([GE]\d\d)", r" \1"),
    "old types left": (2.11, r"     8(.*)# /", r"    8\1 # /"),
    "old epoch left": (2.11, r"(?m)^ (24  6| {31}E)", r"\1"),
    "old epoch right": (2.11, r"(?m)^ (24  6| {31}E)", r"  \1"),
    "old year in full": (2.11, r"(?m)^ 24  6", " 2024  6"),
    "old numbers right": (2.11, r"(?m)^( +[\d-]+\.\d{3}[ \d] )", r" \1"),
}


@pytest.mark.parametrize(("version", "pattern", "replacement"), SHIFTS.values(), ids=SHIFTS)
def test_columns_that_are_one_off_change_nothing(read, caplog, version, pattern, replacement):
    text = observations(version)
    shifted, n_changes = re.subn(pattern, replacement, text)
    assert n_changes
    assert contents(read(shifted)) == contents(read(text))
    assert not caplog.text


@pytest.mark.parametrize("name", ["count left", "numbers right", "old epoch left"])
def test_a_shifted_file_can_be_filtered(saved, read, name):
    version, pattern, replacement = SHIFTS[name]
    gone = np.array([signal_id("G02", "1C"), signal_id("G03", "5X")])
    records = ObservationFile(saved(re.sub(pattern, replacement, observations(version))))
    lines = [one for r, raw in records for one in (r.lines if raw is None else without_signals(r, gone))]
    expected = by_name(read(observations(version))[0])
    del expected["G02 1C"], expected["G03 5X"]
    assert by_name(read(b"".join(lines).decode())[0]) == expected


@pytest.mark.parametrize("replacement", [r"\n   \1", r"\n     \1"])
def test_navigation_records_may_be_one_column_off(saved, replacement):
    shifted = re.sub(r"\n    ([ -]\d\.)", replacement, navigation())
    assert shifted != navigation()
    assert read_rinex_nav(saved(shifted)) == read_rinex_nav(saved(navigation()))


@pytest.mark.parametrize("text", ["  2 R01  1 R02 -4", " 2 R01  1 R02 -4", "   2 R01 1 R 2 -4 R03 ??"])
def test_glonass_channels_are_read_from_any_column(read, text):
    start = header(3.04, ["C1C"], systems="R", extra=line(text, "GLONASS SLOT / FRQ #"))
    (raw,) = read(start + epoch(3.04, 0, {"R01": [2e7], "R02": [2e7]}))
    assert raw.glonass_channel.tolist() == [1, -4]


@pytest.mark.parametrize(("word", "late_s"), [("GPS", 0), ("BDT", 14), ("GLO", 18)])
@pytest.mark.parametrize("column", [47, 48, 49])
def test_the_time_system_is_read_from_any_column(read, word, late_s, column):
    first = line("  2024     6    24     8    20    0.0000000".ljust(column) + word, "TIME OF FIRST OBS")
    (raw,) = read(header(3.04, extra=first) + epoch(3.04, 0, sky(0)))
    assert raw.time_s == read(observations(3.04))[0].time_s + late_s


@pytest.mark.parametrize("label", ["GLONASS SLOT / FRQ #", "SYS / SCALE FACTOR", "LEAP SECONDS", "INTERVAL"])
def test_no_optional_line_is_worth_refusing_a_file_for(read, label):
    text = header(3.04, extra=line("?? unknown", label)) + epoch(3.04, 0, sky(0))
    assert contents(read(text)) == contents(read(observations(3.04, [0])))


def test_rinex_2_12_names_civil_codes_by_letter(read):
    types = ["CA", "LA", "DA", "SA", "P1", "L1", "CB", "CC", "LC", "CD", "P2", "L2"]
    values = [2e7 + n for n in range(12)]
    (raw,) = read(header(2.12, types) + epoch(2.12, 0, {"G01": values, "R01": values}))
    found = {name: [one and one - 2e7 for one in numbers[:2]] for name, numbers in by_name(raw).items()}
    assert found == {
        "G01 1C": [0, 1], "G01 1W": [4, 5], "G01 1X": [6, None], "G01 2X": [7, 8], "G01 2W": [10, 11],
        "R01 1C": [0, 1], "R01 1P": [4, 5], "R01 2C": [9, None], "R01 2P": [10, 11],
    }  # fmt: skip


@pytest.mark.parametrize(
    ("version", "types", "codes"),
    [(3.02, "C1X", "2X"), (3.03, "C1X", "2X"), (3.03, "C1X C2I", "1X 2I"), (3.04, "C1X", "1X")],
)
def test_beidou_1x_is_b1c_beside_2i(read, version, types, codes):
    (raw,) = read(header(version, types.split(), systems="C") + epoch(version, 0, {"C20": [2e7, 2e7]}))
    assert [code for _, code in raw.names()] == codes.split()


def two_bands(codes, frequencies, kind="D"):
    def values(prn, second):
        hz = [(prn - 22.5) * 0.7 * one for one in frequencies]
        return [x for one in hz for x in (2e7, one if kind == "D" else 1e8 - one * second)]

    text = header(3.04, [letter + code for code in codes for letter in "C" + kind], systems="C")
    return text + "".join(epoch(3.04, t, {f"C{n}": values(n, t) for n in range(20, 26)}) for t in range(3))


@pytest.mark.parametrize("kind", "DL")
@pytest.mark.parametrize(
    ("labels", "frequencies", "codes"),
    [
        (["2I", "7Q"], [B1I_HZ, B2A_HZ], {"2I", "5P"}),
        (["1X", "5P"], [B1I_HZ, B2A_HZ], {"2X", "5P"}),
        (["2I", "7Q"], [B1I_HZ, B2B_HZ], {"2I", "7Q"}),
        (["1P", "5P"], [B1C_HZ, B1C_HZ], {"1P", "5P"}),  # the first band's Doppler, repeated
    ],
)
def test_a_wrong_band_label_shows_in_the_ratio_of_the_rates(read, caplog, kind, labels, frequencies, codes):
    assert {code for raw in read(two_bands(labels, frequencies, kind)) for _, code in raw.names()} == codes
    assert ("as band" in caplog.text) == (codes != set(labels))
