"""Refusing a bag with an oversized compressed chunk, which rosbags would unpack into memory whole."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from gnss_mask.errors import InputError
from gnss_mask.ros.bags import salvage

_COMPRESSIONS = (b"zstd", b"lz4", b"bz2")  # the garbage after a cut does not spell one of these


def check_chunks(path: Path, suffix: str, name: Path) -> None:
    """Go by the sizes that the chunks state, which needs no unpacking. `name` is for the message."""
    for compression, size in _stated_sizes(path, suffix):
        if compression in _COMPRESSIONS and size > salvage.MAX_RECORD_BYTES:
            raise InputError(
                f"{name} has a chunk that decompresses to {size >> 20} MiB, over the limit of "
                f"{salvage.MAX_RECORD_BYTES >> 20} MiB; rewrite the bag with only the GNSS topics"
            )


def _stated_sizes(path: Path, suffix: str) -> Iterator[tuple[bytes, int]]:
    if chunks := {".mcap": _mcap_chunks, ".bag": _ros1_chunks}.get(suffix):
        # Garbage may ask for an impossible seek.
        with path.open("rb") as file, suppress(*salvage.END, OSError, OverflowError):
            yield from chunks(file)


def _mcap_chunks(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    file.seek(len(salvage.MCAP_MAGIC))
    while True:
        opcode, length = struct.unpack("<BQ", file.read(9))
        if not opcode:
            return
        end = file.tell() + length
        if opcode == salvage.MCAP_CHUNK:
            (size,) = struct.unpack("<16xQ4x", file.read(28))
            yield salvage.read_sized(file), size
        file.seek(end)


def _ros1_chunks(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    file.seek(len(salvage.ROS1_MAGIC))
    while header := salvage.ros1_fields(salvage.read_sized(file)):
        if header[b"op"] == salvage.ROS1_CHUNK:
            yield header[b"compression"], int.from_bytes(header[b"size"], "little")
        file.seek(int.from_bytes(file.read(4), "little"), os.SEEK_CUR)
