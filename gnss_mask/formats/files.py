"""Opening inputs however they are packed, and writing outputs without ever losing anything."""

from __future__ import annotations

import bz2
import gzip
import io
import logging
import lzma
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gnss_mask.errors import GnssMaskError, InputError
from gnss_mask.extras import require

log = logging.getLogger(__name__)

StrPath = str | os.PathLike[str]

# Real logs shrink less than 20-fold, so the ratio stops a decompression bomb long before the size does.
MAX_DECOMPRESSED_BYTES = 64 << 30
MAX_EXPANSION = 200
_ALWAYS_ALLOWED_BYTES = 16 << 20
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_STREAM_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    ZSTD_MAGIC: lambda file: zstd_module().open(file),
}
_UNIX_COMPRESS = b"\x1f\x9d"
BAG_PART = re.compile(r"([^.].*\.(?:db3|mcap|bag))(\.\w+)?")  # a name in a bag's folder, such as a_0.db3.zstd


class Input(io.BufferedReader):
    """The content of a file, which ends early, with a warning, where its compression is cut or damaged."""

    raw: _Content

    @property
    def share_read(self) -> float:
        """From 0 to 1, for showing progress."""
        return self.raw.share_read()

    @property
    def is_packed(self) -> bool:
        return self.raw.is_packed


def open_input(path: StrPath, *, quiet: bool = False) -> Input:
    """Open a plain, gzip, bzip2, xz, zstd or Unix compress file, told by content. `quiet` never warns."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'a pipe or device'}, not a file")
        file: IO[bytes] = path.open("rb")
        magic = file.read(6)
        file.seek(0)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if magic.startswith(_UNIX_COMPRESS):
        with file:
            return Input(_Content(path, _uncompress(path, file), lambda unpacked: unpacked, quiet))
    opener = next((opener for start, opener in _STREAM_OPENERS.items() if magic.startswith(start)), None)
    return Input(_Content(path, file, opener, quiet))


def zstd_module() -> Any:
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "bags")


def split_topic(path: StrPath) -> tuple[Path, str]:
    """`BAG:/topic` as its two parts. The topic is empty for any other path."""
    file, colon, topic = str(path).rpartition(":/")
    if colon and not os.path.exists(path) and os.path.exists(file):
        return Path(file), "/" + topic
    return Path(path), ""


def check_expansion(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse compressed data that grows past the limits."""
    if unpacked_bytes > min(MAX_DECOMPRESSED_BYTES, _ALWAYS_ALLOWED_BYTES + MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"{path} decompresses to more than the limit of {MAX_EXPANSION} times its size "
            f"or {MAX_DECOMPRESSED_BYTES >> 30} GiB; if it really is a log, unpack it first"
        )


class _Content(io.RawIOBase):
    def __init__(self, path: Path, file: IO[bytes], opener: Callable[[Any], Any] | None, quiet: bool) -> None:
        self._path, self._file, self._quiet = path, file, quiet
        self._size = os.fstat(file.fileno()).st_size
        self._stream: Any = opener(file) if opener else file
        self.is_packed = opener is not None
        self._n_read = 0
        self._broken = False

    def readable(self) -> bool:
        return True

    def share_read(self) -> float:
        return min(self._file.tell() / max(self._size, 1), 1.0)

    def readinto(self, buffer: Any) -> int:
        try:
            data = b"" if self._broken else self._stream.read1(len(buffer))
        except Exception as error:  # each decompressor has its own kinds
            self._broken, data = True, b""
            fault = "cut off" if isinstance(error, EOFError) else f"damaged ({error})"
            if not self._n_read:
                raise InputError(f"{self._path} is {fault} before any data") from error
            if not self._quiet:
                log.warning("%s is %s; using the %d bytes before that", self._path, fault, self._n_read)
        self._n_read += len(data)
        if self._stream is not self._file:
            check_expansion(self._path, self._file.tell(), self._n_read)
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._stream.close()
        self._file.close()
        super().close()


def _uncompress(path: Path, packed: IO[bytes]) -> IO[bytes]:
    """The library cannot be read from bit by bit, so its output goes through a temporary file."""
    ncompress = require("ncompress", "rinex")
    unpacked = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it

    class Limited:
        def write(self, data: bytes) -> int:
            check_expansion(path, packed.tell(), unpacked.tell())
            return unpacked.write(data)

    try:
        ncompress.decompress(packed, Limited())
    except ValueError as error:
        unpacked.close()
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is a damaged Unix compress file: {error}") from error
    unpacked.seek(0)
    return unpacked


@contextmanager
def atomic_output(path: StrPath, mode: str = "w", inputs: Iterable[StrPath] = ()) -> Iterator[IO[Any]]:
    """Open a file that takes the name `path` only once it is complete. Text is UTF-8, newlines unchanged."""
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    target = Path(path)
    refuse_input(target, inputs)
    if target.is_dir():
        raise GnssMaskError(f"cannot write {target}: it is a folder")
    if target.exists() and not target.is_file():  # a pipe or /dev/null must not be replaced
        with target.open(mode, **options) as stream:
            yield stream
        return
    with staged(target) as draft, draft.open(mode, **options) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A place to build a file or folder under its final name, from which it moves to `path` on success."""
    target = Path(os.path.realpath(path))  # write through a symbolic link
    stage = target.with_name(f".gnss-mask-{secrets.token_hex(4)}.part")
    try:
        stage.mkdir()
        yield stage / target.name
        if target.is_file():
            shutil.copymode(target, stage / target.name)
        os.replace(stage / target.name, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GnssMaskError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def refuse_input(output: Path, inputs: Iterable[StrPath]) -> None:
    """Raise if writing `output` would change an input, under any of its names, or add to an input bag."""
    real = Path(os.path.realpath(output))
    places = [real, real.parent] if BAG_PART.fullmatch(real.name) or real.name == "metadata.yaml" else [real]
    for source, _ in map(split_topic, inputs):
        if source.exists() and any(place.exists() and source.samefile(place) for place in places):
            raise GnssMaskError(f"will not write {output} over the input {source}")
