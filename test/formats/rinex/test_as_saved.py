"""However a file was saved or packed, it gives what the clean file gives."""

import bz2
import gzip
import lzma
import re

import hatanaka
import ncompress
import pytest

from gnss_mask.errors import InputError
from gnss_mask.readers.logs import read_navigation, sort_inputs
from test.formats.log_checks import content, saved
from test.formats.rinex import samples
from test.recordings import data_path


def commented(text):
    first, rest = text.split("\n", 1)
    return f"{first}\n{samples.line('Zürich, 47° N', 'COMMENT')}{rest}"


WAYS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Latin-1": lambda text: commented(text).encode("latin-1"),
    "UTF-8": commented,
    "trimmed": lambda text: re.sub(r" +\n", "\n", text),
    "padded": lambda text: "".join(line.ljust(200) + "\n" for line in text.splitlines()),
    "blank lines around": lambda text: f"\n\n{text}\n\n",
    "no last newline": lambda text: text.removesuffix("\n"),
    "DOS end mark": lambda text: text + "\x1a",
    "zeros after a power loss": lambda text: text + "\0" * 100_000,
    "D exponents": lambda text: re.sub(r"(?<=\d)E(?=[-+])", "D", text),
    "e exponents": lambda text: re.sub(r"(?<=\d)[ED](?=[-+])", "e", text),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: (
        gzip.compress(text[:500].encode()) + gzip.compress(text[500:].encode())
    ),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "Unix compress": lambda text: ncompress.compress(text.encode()),
}
COMPACT = ("CRLF", "BOM", "gzip", "Unix compress")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("version", [2.11, 3.04])
def test_observations(tmp_path, caplog, version, way):
    text = samples.observations(version)
    path = saved(tmp_path / "my drive (1).txt", WAYS[way](text))
    assert content(path) == content(saved(tmp_path / "clean", text))
    assert not caplog.text


@pytest.mark.parametrize("way", WAYS)
def test_navigation(tmp_path, caplog, way):
    log, path = saved(tmp_path / "a.nav", samples.observations(3.04)), tmp_path / "b.obs"
    clean = read_navigation(saved(path, samples.navigation()))
    saved(path, WAYS[way](samples.navigation()))
    assert sort_inputs([path, log]) == ([log], [path])
    assert read_navigation(path) == clean
    assert not caplog.text


@pytest.mark.parametrize("way", COMPACT)
@pytest.mark.parametrize("version", [2.11, 3.04])
def test_hatanaka(tmp_path, caplog, version, way):
    text = samples.observations(version)
    path = saved(tmp_path / "compact", WAYS[way](hatanaka.rnx2crx(text)))
    assert content(path) == content(saved(tmp_path / "clean", text))
    assert not caplog.text


def test_damaged_hatanaka_header(tmp_path):
    path = saved(tmp_path / "compact", samples.line("9.0", "CRINEX VERS   / TYPE") + "nonsense\n")
    with pytest.raises(InputError, match="damaged Hatanaka file"):
        content(path)


def test_files_joined_with_cat(tmp_path, caplog):
    parts = [samples.observations(2.11, [0, 1]), samples.observations(3.04, [2, 3])]
    apart = [saved(tmp_path / str(n), part) for n, part in enumerate(parts)]
    assert content(saved(tmp_path / "joined", "".join(parts))) == content(apart)
    old = samples.nav_header(2.01, "G") + samples.nav_record(2.01, "R09", samples.GLONASS)
    assert len(read_navigation(saved(tmp_path / "nav", samples.navigation() + old))) == 5
    assert not caplog.text


@pytest.mark.parametrize("packing", ["plain", "gzip", "Unix compress", "Hatanaka"])
def test_a_real_log_that_is_cut_off(tmp_path, caplog, packing):
    path = data_path("hk-tst-20210517/20210517.light-urban.tste.ublox.m8t.GC.obs")
    pack = {"plain": str, "Hatanaka": hatanaka.rnx2crx, **WAYS}[packing]
    packed = pack(path.read_text())
    whole, cut = content(path), content(saved(tmp_path / "cut", packed[: len(packed) // 2]))
    assert cut == whole[: len(cut)]
    assert 0.45 < len(cut) / len(whole) < 0.55
    assert "cut off" in caplog.text
