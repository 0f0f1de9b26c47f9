"""Every form of bag gives the records of the UBX that it was made from."""

import gzip
import shutil
import sqlite3
from contextlib import closing, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_mask.errors import InputError
from gnss_mask.ros.bags import salvage
from gnss_mask.ros.bags.salvage import scan_mcap, scan_ros1
from gnss_mask.ros.bags.salvage_sqlite import scan_sqlite
from test.formats.log_checks import content, saved, simulated_ubx
from test.ros.bags.recorder import FORMS, driver_bag, make_humble, messages_of, record, storage_file


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bags")


@pytest.fixture(scope="module")
def expected(folder):
    return content(saved(folder / "log.ubx", simulated_ubx()))


@pytest.fixture(scope="module")
def messages(folder):
    """By the form of the bag."""
    ros1, ros2 = (messages_of(driver_bag(folder / name, simulated_ubx())) for name in ("a.bag", "a.mcap"))
    return {form: ros1 if form.startswith("ros1") else ros2 for form in FORMS}


@pytest.mark.parametrize("form", FORMS)
def test_whole_or_bare_under_any_name(tmp_path, caplog, messages, expected, form):
    bag = record(tmp_path / "drive", messages[form], form)
    assert content(bag) == expected
    assert content(storage_file(bag).rename(tmp_path / "run #1?.dat")) == expected
    assert not caplog.text


@pytest.mark.parametrize(("form", "suffix"), [("sqlite3", "db3"), ("mcap", "mcap"), ("ros1", "bag")])
def test_split_without_metadata(tmp_path, messages, expected, form, suffix):
    (tmp_path / "drive").mkdir()
    size = len(messages[form]) // 12 + 1
    for n in range(12):
        part = record(tmp_path / str(n), messages[form][n * size : (n + 1) * size], form)
        storage_file(part).rename(tmp_path / "drive" / f"drive_{n}.{suffix}")
    saved(tmp_path / "drive" / f"drive_12.{suffix}", b"")  # opened just before the power went
    assert content(tmp_path / "drive") == expected


def test_without_definitions_and_gzipped(tmp_path, caplog, messages, expected):
    path = storage_file(record(tmp_path / "drive", messages["sqlite3"]))
    make_humble(path)
    assert b"rcv_tow" not in path.read_bytes()
    assert content(path) == content(saved(tmp_path / "a.gz", gzip.compress(path.read_bytes()))) == expected
    assert not caplog.text


def test_a_definition_that_the_recorder_could_not_find(tmp_path, caplog, messages, expected):
    for form in ("sqlite3", "mcap"):
        path = storage_file(record(tmp_path / form, messages[form], form))
        assert content(saved(path, path.read_bytes().replace(b"ros2msg", b"unknown"))) == expected
    assert not caplog.text


def test_messages_left_in_the_write_ahead_log(tmp_path, messages, expected):
    path = storage_file(record(tmp_path / "drive", messages["sqlite3"]))
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode=WAL; BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        killed = shutil.copytree(path.parent, tmp_path / "killed")
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert content(killed) == expected
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_gives_what_came_before_it(tmp_path, caplog, form):
    ubx = simulated_ubx(150)
    source = messages_of(driver_bag(tmp_path / ("a.bag" if "ros1" in form else "a"), ubx, "ubx_stream"))
    path = storage_file(record(tmp_path / "drive", source, form))
    saved(path, path.read_bytes()[: int(0.8 * path.stat().st_size)])
    whole, cut = content(saved(tmp_path / "log.ubx", ubx)), content(tmp_path / "drive")
    assert cut == whole[: len(cut)]
    assert len(cut) > (0.45 if "zstd by file" in form else 0.6) * len(whole)  # zstd loses a block of 128 KiB
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("form", "scan"), [("sqlite3", scan_sqlite), ("mcap", scan_mcap), ("ros1", scan_ros1)]
)
def test_scanning_agrees_with_rosbags_for_messages_of_any_size(tmp_path, form, scan):
    sizes = [
        *range(4030, 4070),
        *range(1, 300_000, 7919),
        *[3000] * 600,
    ]  # sqlite3: overflow, and three levels
    source = [("/a", "std_msgs/msg/String", n + 1, bytes([n % 256]) * size) for n, size in enumerate(sizes)]
    path = storage_file(record(tmp_path / "drive", source, form))
    assert [(*topic, time_ns, data) for topic, time_ns, data in scan(path)] == source


@pytest.mark.parametrize("form", ["mcap, zstd by chunk", "ros1, bz2", "ros1, lz4"])
def test_a_chunk_past_the_limit_is_refused(tmp_path, monkeypatch, messages, expected, form):
    image = ("/image", "std_msgs/msg/String", messages[form][-1][2], bytes(3 << 20))
    bag = record(tmp_path / "drive", [*messages[form], image], form)
    assert content(bag) == expected
    monkeypatch.setattr(salvage, "MAX_RECORD_BYTES", 2 << 20)
    with pytest.raises(InputError, match=r"drive.* decompresses to 3 MiB, over the limit of 2 MiB"):
        content(bag)


def test_a_damaged_message_is_skipped(tmp_path, caplog, messages, expected):
    *good, (topic, kind, time_ns, data) = messages["mcap"]
    assert content(record(tmp_path / "a", [*good, (topic, kind, time_ns, data[:-9])])) == expected[:-1]
    assert "skipped 1 damaged messages" in caplog.text
    with pytest.raises(InputError, match="usual fields"):
        content(record(tmp_path / "b", [(topic, kind, time_ns, data + bytes(64))]))


@settings(derandomize=True, database=None, deadline=None, max_examples=45)
@given(
    st.sampled_from(["a.bag", "a.mcap", "a.db3"]),
    st.floats(0, 1),
    st.binary(min_size=8, max_size=8),
    st.booleans(),
)
def test_damage_gives_records_or_a_clear_error(folder, expected, name, share, noise, is_cut):
    if not (folder / name).exists():
        driver_bag(folder / name, simulated_ubx())
    data = (folder / name).read_bytes()
    start = int(share * len(data))
    with suppress(InputError):
        records = content(saved(folder / "damaged", data[:start] + noise + data[start + 8 :] * (not is_cut)))
        assert len(records) <= len(expected)
