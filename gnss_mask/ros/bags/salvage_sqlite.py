"""Reading the rows of a cut sqlite3 bag page by page, as "Database File Format" at sqlite.org describes them.

SQLite refuses such a file. Even when forced, it misses every row whose parent page lies beyond the cut.
"""

from __future__ import annotations

import mmap
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from gnss_mask.ros.bags.salvage import Message, Topic

MAGIC = b"SQLite format 3\0"
_FILE_HEADER_BYTES = 100
_TABLE_LEAF = 13
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by serial type
_DAMAGE = (IndexError, ValueError, struct.error)

Buffer = bytes | mmap.mmap


def scan_sqlite(path: Path) -> Iterator[Message]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if len(data) < _FILE_HEADER_BYTES:
            return
        pages = _Pages(data)
        topics, message_leaves = {}, []
        for leaf in pages.leaves():
            for row_id, row in pages.rows(leaf):
                match row:  # without the tree, a row's shape tells its table
                    case [None, str(name), str(type_name), "cdr", *_]:
                        topics[row_id] = Topic(name, type_name)
                    case [None, int(), int(), bytes()]:
                        message_leaves.append((row_id, leaf))
                        break
        for _, leaf in sorted(message_leaves):
            for _, row in pages.rows(leaf):
                match row:
                    case [None, int(topic), int(time_ns), bytes(message)] if topic in topics:
                        yield Message(topics[topic], time_ns, message)


class _Pages:
    def __init__(self, data: Buffer) -> None:
        self._data = data
        size = int.from_bytes(data[16:18], "big")
        self._size = 1 << 16 if size < 512 else size
        self._usable = self._size - data[20]

    def leaves(self) -> list[int]:
        """Where the whole pages that hold rows start. The first page has only the schema."""
        starts = range(self._size, len(self._data) - self._size + 1, self._size)
        return [start for start in starts if self._data[start] == _TABLE_LEAF]

    def rows(self, start: int) -> Iterator[tuple[int, list[object]]]:
        page = self._data[start : start + self._size]
        with suppress(*_DAMAGE):
            for position in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                size, position = _varint(page, position)
                row_id, position = _varint(page, position)
                yield row_id, list(islice(_columns(self._payload(page, position, size)), 8))

    def _payload(self, page: bytes, position: int, size: int) -> bytes:
        """A row too long for its page goes on in a chain of others."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if size <= most:
            return page[position : position + size]
        n_local = least + (size - least) % (self._usable - 4)
        end = position + (n_local if n_local <= most else least)
        payload, link = bytearray(page[position:end]), page[end : end + 4]
        while len(payload) < size:
            start = (int.from_bytes(link, "big") - 1) * self._size
            if size > len(self._data) or not 0 < start <= len(self._data) - self._size:
                raise ValueError("the row goes on beyond the cut")
            link = self._data[start : start + 4]
            payload += self._data[start + 4 : start + self._usable]
        return bytes(payload[:size])


def _columns(payload: bytes) -> Iterator[object]:
    header_end, position = _varint(payload, 0)
    start = header_end
    while position < header_end:
        serial, position = _varint(payload, position)
        size = _INTEGER_BYTES[serial] if serial < 12 else (serial - 12) // 2
        value, start = payload[start : start + size], start + size
        if serial >= 12:
            yield value.decode() if serial % 2 else value
        elif serial in (8, 9):
            yield serial - 8
        else:
            yield int.from_bytes(value, "big", signed=True) if serial else None


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """The value, and the position after it."""
    value = 0
    for index in range(position, position + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[position + 8], position + 9
