"""What holds for any content, any cut and any damage."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_mask.errors import InputError
from gnss_mask.formats.rinex.edit import without_signals
from gnss_mask.formats.rinex.file import ObservationFile
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.readers.logs import read_log, read_navigation
from test.formats.log_checks import saved
from test.formats.rinex import samples

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=80)
versions = st.sampled_from([2.11, 3.04])
numbers = st.none() | st.integers(-999_999_999_999, 9_999_999_999_999).map(lambda n: n / 1000)
skies = st.dictionaries(
    st.integers(1, 32).map("G{:02d}".format), st.lists(numbers, min_size=8, max_size=8), max_size=14
)
edits = st.lists(
    st.tuples(
        st.floats(0, 1), st.integers(0, 90), st.binary(max_size=4) | st.sampled_from([b"\n", b">", b"9"])
    ),
    max_size=4,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rinex") / "file"


def damaged(text, changes):
    data = bytearray(text.encode())
    for share, n_bytes, insert in changes:
        start = int(share * len(data))
        data[start : start + n_bytes] = insert
    return bytes(data)


@settings(SEEDED, max_examples=40)
@given(versions, st.lists(skies, max_size=2))
def test_what_is_written_is_read(path, version, epochs):
    text = samples.header(version) + "".join(samples.epoch(version, n, sats) for n, sats in enumerate(epochs))
    expected = [
        {
            f"{sat} {code}": values[start : start + 4]
            for sat, values in sats.items()
            for code, start in (("1C", 0), ("5X", 4))
            if values[start] is not None
        }
        for sats in epochs
    ]
    assert [samples.by_name(raw) for raw in read_log(saved(path, text))] == expected


@SEEDED
@given(versions, st.data())
def test_a_cut_keeps_every_whole_epoch_and_invents_nothing(path, version, data):
    text = samples.observations(version)
    whole = [samples.by_name(raw) for raw in read_log(saved(path, text))]
    size = data.draw(st.integers(len(samples.header(version)), len(text)))
    n_whole = (size - len(samples.header(version))) // len(samples.epoch(version, 0, samples.sky(0)))
    cut = [samples.by_name(raw) for raw in read_log(saved(path, text[:size]))]
    assert cut[:n_whole] == whole[:n_whole]
    for name, values in cut[n_whole].items() if len(cut) > n_whole else ():
        assert all(value in (None, true) for value, true in zip(values, whole[n_whole][name], strict=True))


@SEEDED
@given(st.integers(len(samples.nav_header(3.04) + samples.nav_record(3.04, "G05", samples.KEPLER)), 2300))
def test_a_cut_navigation_file_gives_only_true_records(path, size):
    whole = read_navigation(saved(path, samples.navigation()))
    cut = read_navigation(saved(path, samples.navigation()[:size]))
    assert cut == whole[: len(cut)]


@SEEDED
@given(versions, edits)
def test_damaged_observations_give_epochs_or_a_clear_error(path, version, changes):
    with suppress(InputError):
        for raw in read_log(saved(path, damaged(samples.observations(version), changes))):
            assert np.isfinite(raw.time_s)
            assert {len(value) for value in vars(raw).values() if isinstance(value, np.ndarray)} == {len(raw)}


@SEEDED
@given(edits)
def test_damaged_navigation_gives_records_or_a_clear_error(path, changes):
    with suppress(InputError):
        records = read_navigation(saved(path, damaged(samples.navigation(), changes)))
        assert len(list(Navigation(records))) <= len(records) <= 4


@SEEDED
@given(versions, st.sets(st.integers(0, 20)), st.sampled_from(["\n", "\r\n"]))
def test_removing_signals_leaves_the_others_as_they_were(path, version, rows, newline):
    saved(path, samples.observations(version, [0, 1]).replace("\n", newline))
    (head, _), (first, raw), (second, _) = ObservationFile(path)
    lines = head.lines + without_signals(first, raw.signal_id[sorted(rows)]) + second.lines
    edited, untouched = read_log(saved(path, b"".join(lines)))
    kept = raw.select(np.array([row not in rows for row in range(len(raw))]))
    assert samples.by_name(edited) == samples.by_name(kept)
    assert edited.carrier_flags.tolist() == kept.carrier_flags.tolist()
    assert len(untouched) == len(raw)
    assert all(line.endswith(newline.encode()) for line in lines)
