import pytest

from gnss_mask.errors import InputError
from gnss_mask.readers.logs import read_log
from test.formats.log_checks import content, saved
from test.formats.rinex.samples import (
    START_S,
    by_name,
    epoch,
    event,
    header,
    line,
    observations,
    sky,
    types_lines,
)

VERSIONS = pytest.mark.parametrize("version", [2.11, 3.04, 4.01])


@pytest.fixture
def read(tmp_path):
    return lambda text: list(read_log(saved(tmp_path / "log", text)))


@VERSIONS
def test_values_times_and_flags(read, version):
    epochs = read(observations(version, [0, 1.25]))
    assert [raw.time_s for raw in epochs] == [START_S, START_S + 1.25]
    values = by_name(epochs[0])
    assert len(values) == 21
    assert values["G01 1C"] == [20_100_000, 105_525_000, -426.5, 31]
    assert values["E13 5X"] == [21_300_002, 85_200_000, 7.5, 40]
    assert epochs[0].carrier_flags[:6].tolist() == [1, 0, 2, 3, 0, 0]


@pytest.mark.parametrize(
    ("version", "written", "read_as"),
    [(3.02, "1I", "2I"), (3.02, "1X", "2X"), (3.04, "1X", "1X"), (3.04, "1P", "1P"), (3.03, "2I", "2I")],
)
def test_beidou_codes_are_those_of_3_04(read, version, written, read_as):
    (raw,) = read(header(version, ["C" + written], systems="C") + epoch(version, 0, {"C06": [3.6e7]}))
    assert by_name(raw) == {f"C06 {read_as}": [3.6e7, None, None, None]}


def test_rinex2_names_its_codes_by_system_and_may_omit_the_letter(read):
    sats = {"  3": [1, 2, 3, 4, 5], "R 4": [6, None, 8, 9, 10], "S20": [1, 2, 3, 4, 5]}
    (raw,) = read(header(2.10, ["C1", "P1", "L1", "P2", "L2"]) + epoch(2.10, 0, sats))
    assert {name: values[:2] for name, values in by_name(raw).items()} == {
        "G03 1C": [1, 3],
        "G03 1W": [2, None],
        "G03 2W": [4, 5],
        "R04 1C": [6, 8],
        "R04 2P": [9, 10],
    }


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_list_of_types_may_take_several_lines(read, version):
    types = [m + band + "X" * (version > 3) for band in "15678" for m in "SDLC"]
    (raw,) = read(header(version, types) + epoch(version, 0, {"E01": list(range(1, 21))}))
    assert by_name(raw)["E01 8X"] == [20, 19, 18, 17]


@pytest.mark.parametrize(("system", "offset_s"), [("GPS", 0), ("GAL", 0), ("BDT", 14), ("GLO", 18)])
def test_time_systems(read, system, offset_s):
    extra = line(f"{'':48}{system}", "TIME OF FIRST OBS")
    assert read(header(3.04, extra=extra) + epoch(3.04, 0, sky(0)))[0].time_s == START_S + offset_s


def test_scale_factors_and_glonass_channels(read):
    extra = line("R  100   1 D1C", "SYS / SCALE FACTOR") + line("  2 R01  1 R02 -4", "GLONASS SLOT / FRQ #")
    (raw,) = read(header(3.04, systems="R", extra=extra) + epoch(3.04, 0, {"R02": [2e7, None, 1250]}))
    assert by_name(raw)["R02 1C"] == [2e7, None, 12.5, None]
    assert raw.glonass_channel.tolist() == [-4]


@VERSIONS
def test_events_are_no_epochs(tmp_path, caplog, version):
    comment = line("> G01 moved", "COMMENT")
    events = event(version, 2, "") + event(version, 4, comment * 2) + epoch(version, 0.5, {}, flag=5)
    text = observations(version, [0]) + events + epoch(version, 0, sky(9), flag=6) + epoch(version, 1, sky(1))
    assert content(saved(tmp_path / "a", text)) == content(
        saved(tmp_path / "b", observations(version, [0, 1]))
    )
    assert not caplog.text


@VERSIONS
def test_an_event_may_change_the_types(read, version):
    change = event(version, 4, types_lines(version, ["S1", "C1"] if version < 3 else ["S1C", "C1C"]))
    before, after = read(observations(version, [0]) + change + epoch(version, 1, {"G01": [45, 2e7]}))
    assert len(before) == 21
    assert by_name(after) == {"G01 1C": [2e7, None, None, 45]}


def test_a_power_failure_breaks_every_carrier(read):
    (raw,) = read(header(3.04) + epoch(3.04, 0, sky(0), flag=1))
    assert (raw.carrier_flags & 1).all()


def test_odd_numbers(read):
    row = "G01" + "".join(f"{text:>14}  " for text in ("2.01234567D+07", "*" * 14, "-.500", "45"))
    (raw,) = read(header(3.04) + epoch(3.04, 0, {"G01": []}).replace("G01", row))
    assert by_name(raw) == {"G01 1C": [20_123_456.7, None, -0.5, 45]}


@pytest.mark.parametrize(("version", "sizes"), [(2.11, [21, 21, 21]), (3.04, [21, 19, 21, 21])])
def test_a_lost_line_never_gives_a_satellite_the_values_of_another(read, caplog, version, sizes):
    lines = observations(version).splitlines(keepends=True)
    epochs = read("".join(one for one in lines if "20300100.125" not in one))
    assert [len(raw) for raw in epochs] == sizes
    assert "damaged, missing or out of place" in caplog.text


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_repeated_line_never_gives_a_satellite_the_values_of_another(read, caplog, version):
    sats = {"G01": [1] * 8, "G02": [2] * 8, "G03": [3] * 8}
    lines = (header(version) + epoch(version, 0, sats) + epoch(version, 1, sats)).splitlines(keepends=True)
    whole = {raw.time_s: by_name(raw) for raw in read("".join(lines))}
    for raw in read("".join(lines[:7] + lines[6:])):
        assert by_name(raw).items() <= whole[raw.time_s].items()
    assert "damaged, missing or out of place" in caplog.text


def test_an_impossible_date_skips_its_epoch(read, caplog):
    assert len(read(observations(3.04).replace("2024 06 24 08 20  1", "2024 13 24 08 20  1"))) == 3
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(3.04)[:-74], "ends before its END OF HEADER"),
        (header(3.04, ["L1C"]), "lists no pseudoranges"),
        (header(2.11) + event(2.11, 4, types_lines(2.11, ["L1"])), "lists no pseudoranges"),
        (header(3.04).replace("3.04", "5.00"), "only versions 2, 3 and 4"),
        (header(3.04, extra=line(f"{'':48}TAI", "TIME OF FIRST OBS")), "unknown time system 'TAI'"),
        (header(3.04, extra=line("", "COMMENT") * 20_000), "limit of 20000 lines"),
        (header(3.04) + "x" * 20_000, "limit of 16384 characters"),
        (
            header(
                3.04, extra=line("R  100", "SYS / SCALE FACTOR") + line("       C5Q", "SYS / # / OBS TYPES")
            ),
            "damaged 'SYS / # / OBS TYPES' line",
        ),
        (header(3.04, ["C1C"] * 1000), "limit of 999 observation types"),
        (
            header(3.04, [f"C1{letter}" for letter in "CSLXPW"])
            + epoch(3.04, 0, {f"G{n:02d}": [2e7] * 6 for n in range(1, 99)}),
            "588 signals; the limit is 512",
        ),
    ],
    ids=lambda value: value[:30] if len(value) < 50 else "",
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
