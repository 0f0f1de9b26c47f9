import io

import pytest

from gnss_mask.errors import InputError
from gnss_mask.formats.text import read_lines, read_text
from test.formats.log_checks import saved


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_newlines(tmp_path, encoding):
    path = saved(tmp_path / "text", ("lat 47°\r\nZürich\rend\n" * 9000).encode(encoding))
    assert read_text(path) == "lat 47°\nZürich\nend\n" * 9000


def test_one_latin1_line_leaves_the_others_utf8(tmp_path):
    assert read_text(saved(tmp_path / "text", "é\n".encode() + "°\n".encode("latin-1"))) == "é\n°\n"


def test_size_limit(tmp_path):
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(saved(tmp_path / "text", "x" * (2**20 + 1)), 2**20)


def test_a_line_ending_split_between_reads_stays_whole():
    lines = [b"a\r\n"] * 70_000
    assert list(read_lines(io.BytesIO(b"".join(lines)), "text")) == lines
