"""Logs and navigation files of any supported kind, read as one stream."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import cast

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath, open_input, split_topic
from gnss_mask.formats.rinex.file import ObservationFile
from gnss_mask.formats.rinex.nav import read_rinex_nav
from gnss_mask.formats.ubx.frames import FrameSplitter, Piece
from gnss_mask.formats.ubx.raw import Rawx, decode, encode
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.time import WEEK_S
from gnss_mask.readers.kinds import Kind, is_bag, kind_of
from gnss_mask.records.epoch import Epoch, RawEpoch
from gnss_mask.records.samples import Arrival
from gnss_mask.ros.bags.ephemerides import read_bag_ephemerides
from gnss_mask.ros.bags.log import Item, read_bag

__all__ = ["is_bag", "read_log", "read_navigation", "read_ubx", "sort_inputs", "split_ubx"]

log = logging.getLogger(__name__)

Paths = StrPath | Iterable[StrPath]
Progress = Callable[[float], None]
_Record = RawEpoch | Subframe | Epoch

_CHUNK_BYTES = 1 << 16
_MAX_RECORDS_BEFORE_TIME = 100_000


def sort_inputs(paths: Paths) -> tuple[list[Path], list[Path]]:
    """Tell the logs from the navigation files. A bag with the topic `ephemerides` is both."""
    kinds = {path: kind_of(path) for path in _unique(paths)}
    navigation = [path for path, kind in kinds.items() if kind is Kind.NAVIGATION]
    if len(navigation) == len(kinds):
        raise InputError("there is only navigation data: add a log of UBX, RINEX observations or a bag")
    bags = [path for path, kind in kinds.items() if kind is Kind.BAG and _has_ephemerides(path)]
    return [path for path in kinds if path not in navigation], navigation + bags


def _has_ephemerides(bag: Path) -> bool:
    """Its metadata, where it has any, spare us unpacking a large bag for nothing."""
    with suppress(OSError):
        if b"Ephemerides" not in (split_topic(bag)[0] / "metadata.yaml").read_bytes():
            return False
    return bool(read_bag_ephemerides(bag))


def read_navigation(paths: Paths) -> list[NavRecord]:
    """The records of RINEX navigation files or bags. The result does not depend on their order."""
    files = _unique(paths)
    rinex = [path for path in files if not is_bag(path)]
    by_file = [read_rinex_nav(path) if path in rinex else read_bag_ephemerides(path) for path in files]
    if rinex and not any(by_file):
        raise InputError(f"{rinex[0]} has no navigation data for GPS, GLONASS, Galileo, BeiDou or QZSS")
    return [record for records in sorted(by_file, key=_age_order) for record in records]


def read_log(paths: Paths, progress: Progress | None = None) -> Iterator[RawEpoch | Subframe | Epoch]:
    """The records of a log, or of its parts in any order. Only a bag of our observations gives `Epoch`."""
    files = in_time_order(paths)
    return cast(Iterator[_Record], _without_overlap(_records(_items(files, progress), files[-1])))


def read_log_with_arrivals(paths: Paths, progress: Progress | None = None) -> Iterator[_Record | Arrival]:
    """As `read_log`, and before what each message of a bag holds, when it was recorded."""
    files = in_time_order(paths)
    return _without_overlap(_records(_items(files, progress, arrivals=True), files[-1]))


def read_ubx(paths: Paths, progress: Progress | None = None, *, quiet: bool = False) -> Iterator[bytes]:
    """Any log as a UBX stream. UBX files and a bag's byte stream come through unchanged."""
    for item in _items(in_time_order(paths), progress, raw_only=True, quiet=quiet):
        if isinstance(item, bytes):
            yield item
        elif isinstance(item, Rawx | Subframe):
            yield encode(item)
        elif isinstance(item, RawEpoch):
            yield encode(Rawx.from_epoch(item))


def split_ubx(chunks: Iterable[bytes], path: StrPath) -> Iterator[Piece]:
    """Every byte of a stream as frames and other pieces, with a warning of any raw data lost."""
    splitter = FrameSplitter()
    for chunk in chunks:
        yield from splitter.feed(chunk)
    yield from _finish(splitter, path)


def _finish(splitter: FrameSplitter, path: StrPath | None) -> list[Piece]:
    if splitter.n_held_bytes and path:
        log.warning("%s is cut off within its last message; using the messages before it", path)
    pieces = splitter.finish()
    if path and splitter.raw_stops():
        log.warning("%s: %s", path, splitter.raw_stops())
    if path and (damage := splitter.damage()):
        log.warning("%s: %s and are lost; is the serial link too slow or noisy?", path, damage)
    return pieces


def _unique(paths: Paths) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return list({os.path.realpath(path): Path(path) for path in listed}.values())


def _age_order(records: list[NavRecord]) -> tuple[float, int, str]:
    """Later files go last, so that their ionosphere and their versions of an ephemeris win."""
    return max((getattr(one, "toe_s", 0.0) for one in records), default=0.0), len(records), repr(records[:1])


def in_time_order(paths: Paths) -> list[Path]:
    files = _unique(paths)
    if not files:
        raise InputError("no log was given")
    return sorted(files, key=lambda path: (_first_time_s(path), path)) if len(files) > 1 else files


def _first_time_s(path: Path) -> float:
    """Zero for a log without a dated epoch, such as one of subframes alone."""
    records = islice(_records(_items([path], None, quiet=True), None), _MAX_RECORDS_BEFORE_TIME)
    times_s = (record.time_s for record in records if isinstance(record, RawEpoch | Epoch))
    return next((time_s for time_s in times_s if time_s >= WEEK_S), 0.0)


def _items(
    files: list[Path],
    progress: Progress | None,
    *,
    raw_only: bool = False,
    quiet: bool = False,
    arrivals: bool = False,
) -> Iterator[Item | Path]:
    """What each file holds, in its own terms, after its path."""
    for index, path in enumerate(files):
        yield path
        for item, share in _read_file(path, raw_only, quiet, arrivals):
            if progress:
                progress((index + share) / len(files))
            yield item


def _read_file(path: Path, raw_only: bool, quiet: bool, arrivals: bool) -> Iterator[tuple[Item, float]]:
    kind = kind_of(path)
    if kind is Kind.BAG:
        yield from read_bag(path, raw_only=raw_only, quiet=quiet, arrivals=arrivals)
    elif kind is Kind.OBSERVATIONS:
        file = ObservationFile(path, quiet=quiet)
        yield from ((raw, file.share_read()) for _, raw in file if raw is not None)
    elif kind is Kind.UBX:
        with open_input(path, quiet=quiet) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk, stream.share_read
    else:
        raise InputError(f"{path} is navigation data, not a log")


def _records(items: Iterable[Item | Path], last: Path | None) -> Iterator[_Record | Arrival | Path]:
    """One splitter serves all files, since a logger may start the next in the middle of a frame."""
    splitter = FrameSplitter()
    for item in items:
        if isinstance(item, bytes):
            yield from _decoded(splitter.feed(item))
        else:
            yield item.to_epoch() if isinstance(item, Rawx) else item
    yield from _decoded(_finish(splitter, last))


def _decoded(pieces: list[Piece]) -> Iterator[RawEpoch | Subframe]:
    for message in map(decode, pieces):
        if message is not None:
            yield message.to_epoch() if isinstance(message, Rawx) else message


def _without_overlap(records: Iterable[_Record | Arrival | Path]) -> Iterator[_Record | Arrival]:
    """Skip the epochs at the start of a file that the files before it have covered."""
    covered_s = last_s = -math.inf
    n_skipped = 0
    for record in records:
        if isinstance(record, Path):
            covered_s = last_s
        elif isinstance(record, Subframe | Arrival):
            yield record
        elif WEEK_S <= record.time_s <= covered_s:
            n_skipped += 1
        else:
            if record.time_s >= WEEK_S:
                covered_s, last_s = -math.inf, record.time_s
            yield record
    if n_skipped:
        log.warning("the logs overlap in time; skipped %d epochs that an earlier one covers", n_skipped)
