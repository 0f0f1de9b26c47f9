"""Reading MCAP and ROS 1 files from front to back, for when a cut took the index at their end."""

from __future__ import annotations

import bz2
import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from gnss_mask.extras import require
from gnss_mask.formats.files import zstd_module

MCAP_MAGIC, ROS1_MAGIC = b"\x89MCAP0\r\n", b"#ROSBAG V2.0\n"
MAX_RECORD_BYTES = 256 << 20  # a chunk or a message; recorders aim for chunks of 1 MiB
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, MCAP_CHUNK = 3, 4, 5, 6
_ROS1_MESSAGE, ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
END = (EOFError, KeyError, ValueError, struct.error)  # the cut, or garbage after it


class Topic(NamedTuple):
    name: str
    type: str  # as ROS 2 writes it: package/msg/Type


class Message(NamedTuple):
    topic: Topic
    time_ns: int  # when it was recorded
    data: bytes


def scan_mcap(path: Path) -> Iterator[Message]:
    types: dict[int, str] = {}
    topics: dict[int, Topic] = {}
    with path.open("rb") as file, suppress(*END):
        file.seek(len(MCAP_MAGIC))
        for opcode, body in _mcap_records(file, in_chunk=False):
            if opcode == _MCAP_SCHEMA:
                schema = _number(body, "<H")
                types[schema] = read_sized(body).decode()
            elif opcode == _MCAP_CHANNEL:
                channel, schema = _number(body, "<H"), _number(body, "<H")
                topics[channel] = Topic(read_sized(body).decode(), types.get(schema, ""))
            elif opcode == _MCAP_MESSAGE:
                channel, time_ns = struct.unpack("<H4xQ8x", body.read(22))
                yield Message(topics[channel], time_ns, body.read())


def _mcap_records(file: IO[bytes], in_chunk: bool) -> Iterator[tuple[int, IO[bytes]]]:
    while (opcode := file.read(1)) not in (b"", b"\0"):
        size = _number(file, "<Q")
        if opcode[0] != MCAP_CHUNK or in_chunk:
            yield opcode[0], io.BytesIO(_exactly(file, size))
            continue
        chunk = io.BytesIO(file.read(min(size, MAX_RECORD_BYTES)))
        chunk.seek(28)  # times, size and checksum
        compression, size = read_sized(chunk), _number(chunk, "<Q")
        yield from _mcap_records(_unpacked(compression, chunk.read(min(size, MAX_RECORD_BYTES))), True)


def scan_ros1(path: Path) -> Iterator[Message]:
    topics: dict[bytes, Topic] = {}
    with path.open("rb") as file, suppress(*END):
        file.seek(len(ROS1_MAGIC))
        for header, data in _ros1_records(file, in_chunk=False):
            if header[b"op"] == _ROS1_CONNECTION:
                type_name = ros1_fields(data)[b"type"].decode().replace("/", "/msg/")
                topics[header[b"conn"]] = Topic(header[b"topic"].decode(), type_name)
            elif header[b"op"] == _ROS1_MESSAGE:
                second, nanosecond = struct.unpack("<II", header[b"time"])
                yield Message(topics[header[b"conn"]], second * 10**9 + nanosecond, data)


def _ros1_records(file: IO[bytes], in_chunk: bool) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while size := int.from_bytes(file.read(4), "little"):
        header = ros1_fields(_exactly(file, size))
        size = _number(file, "<I")
        if header[b"op"] != ROS1_CHUNK or in_chunk:
            yield header, _exactly(file, size)
        else:  # the chunk that was being written has the size zero, and runs to the end of the file
            data = file.read(min(size or MAX_RECORD_BYTES, MAX_RECORD_BYTES))
            yield from _ros1_records(_unpacked(header[b"compression"], data), True)


def ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, fields[name] = read_sized(stream).partition(b"=")
    return fields


def _unpacked(compression: bytes, data: bytes) -> IO[bytes]:
    """As much as can be had of a chunk that may itself be cut."""
    if compression in (b"", b"none"):
        return io.BytesIO(data)
    opener = {b"bz2": bz2.open, b"lz4": require("lz4.frame", "bags").open, b"zstd": zstd_module().open}
    unpacked = io.BytesIO()
    with opener[compression](io.BytesIO(data)) as stream, suppress(Exception):  # each library has its own
        while unpacked.tell() < MAX_RECORD_BYTES and (block := stream.read1(io.DEFAULT_BUFFER_SIZE)):
            unpacked.write(block)
    unpacked.seek(0)
    return unpacked


def _number(stream: IO[bytes], layout: str) -> int:
    return int(struct.unpack(layout, stream.read(struct.calcsize(layout)))[0])


def read_sized(stream: IO[bytes]) -> bytes:
    return _exactly(stream, _number(stream, "<I"))


def _exactly(stream: IO[bytes], size: int) -> bytes:
    data = stream.read(min(size, MAX_RECORD_BYTES))
    if len(data) < size:
        raise EOFError
    return data
