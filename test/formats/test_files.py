import gzip
import os
import stat

import ncompress
import pytest

from gnss_mask.errors import GnssMaskError, InputError
from gnss_mask.formats.files import atomic_output, open_input, zstd_module
from test.formats.log_checks import saved


@pytest.mark.parametrize("name", ["gzip", "Unix compress", "zstd"])
def test_a_decompression_bomb_is_refused(tmp_path, name):
    pack = {"gzip": gzip, "Unix compress": ncompress, "zstd": zstd_module()}[name].compress
    with (
        pytest.raises(InputError, match="limit of 200 times"),
        open_input(saved(tmp_path / "bomb", pack(bytes(40 << 20)))) as stream,
    ):
        stream.read()


def test_damage_in_a_gzip_file_gives_a_warning(tmp_path, caplog):
    data = bytes(range(256)) * 1000
    with open_input(saved(tmp_path / "a.gz", gzip.compress(data)[:-8] + bytes(8))) as stream:
        assert stream.read() == data
    assert "damaged" in caplog.text


def test_what_cannot_be_read_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    saved(tmp_path / "stub", gzip.compress(b"abc")[:5])
    causes = {"absent": "No such file", "": "a folder", "pipe": "a pipe", "stub": "cut off before any data"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause), open_input(tmp_path / name) as stream:
            stream.read()


def test_an_output_appears_only_when_complete(tmp_path):
    path = saved(tmp_path / "out", "old")
    path.chmod(0o600)
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    with atomic_output(path) as file:
        file.write("né\n")
        file.flush()
        assert path.read_text() == "old"
    assert path.read_bytes() == "né\n".encode()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_an_output_never_replaces_an_input_under_any_name(tmp_path):
    (tmp_path / "bag").mkdir()
    log, part = saved(tmp_path / "log", "data"), saved(tmp_path / "bag" / "bag_0.db3", "data")
    (tmp_path / "soft").symlink_to(log)
    os.link(log, tmp_path / "hard")
    for output in (log, tmp_path / "soft", tmp_path / "hard", tmp_path / "bag" / ".." / "log", part):
        with (
            pytest.raises(GnssMaskError, match="over the input"),
            atomic_output(output, inputs=[log, f"{tmp_path}/bag:/rxmraw"]),
        ):
            pass
    assert log.read_text() == part.read_text() == "data"


def test_a_bags_folder_may_take_a_track_but_not_another_part(tmp_path):
    for _ in range(2):
        with atomic_output(tmp_path / "track.csv", inputs=[tmp_path]) as file:
            file.write("track")
    with pytest.raises(GnssMaskError, match="over the input"):
        atomic_output(tmp_path / "results.mcap", inputs=[tmp_path]).__enter__()


def test_a_link_is_written_through_and_a_pipe_stays_a_pipe(tmp_path):
    (tmp_path / "link").symlink_to("real")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with atomic_output(tmp_path / name) as file:
            file.write("text")
    assert (tmp_path / "real").read_bytes() == os.read(reader, 10) == b"text"
    os.close(reader)


@pytest.mark.parametrize(("name", "cause"), [("absent/out", "No such file"), ("", "it is a folder")])
def test_a_bad_place_fails_before_the_work(tmp_path, name, cause):
    with pytest.raises(GnssMaskError, match=cause):
        atomic_output(tmp_path / name).__enter__()
