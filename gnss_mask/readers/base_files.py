"""A base station's measurements from a file: RTCM 3, RINEX, UBX or a bag."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath, open_input, split_topic
from gnss_mask.formats.rinex.file import ObservationFile
from gnss_mask.formats.rinex.header import label
from gnss_mask.formats.rtcm.messages import Msm, RtcmParser
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.readers.kinds import Kind, is_bag, kind_of
from gnss_mask.readers.logs import read_log
from gnss_mask.records.base_epoch import BaseEpoch, Stamp, Station
from gnss_mask.records.epoch import HALF_CYCLE_UNRESOLVED, LOST_LOCK, RawEpoch
from gnss_mask.ros.bags.reader import listing, open_bag
from gnss_mask.ros.correction_messages import RTCM_TYPES, STREAM_TYPES, read_rtcm

_CHUNK_BYTES = 1 << 14
_PROBE_CHUNKS = 32
_RADIUS_M = (6.3e6, 6.4e6)


def read_base(path: StrPath, parser: RtcmParser) -> tuple[Iterator[BaseEpoch | Msm], Station | None]:
    """The records, lazily, and the position that the start of the file gives. RTCM goes through `parser`.

    Of a file with both RTCM and UBX, the RTCM is used, as it is what the rover was sent.
    """
    probe, found = RtcmParser(), False
    with closing(_chunks(path, quiet=True)) as chunks:
        for chunk in islice(chunks, None if is_bag(path) else _PROBE_CHUNKS):
            found |= bool(probe.feed(chunk))
            if found and probe.station:
                break
    if found:
        return (message for chunk in _chunks(path) for message in parser.feed(chunk)), probe.station
    try:
        kind = kind_of(path)
        if kind is Kind.NAVIGATION:
            raise InputError(f"{path} is navigation data")
        station = _header_station(Path(path)) if kind is Kind.OBSERVATIONS else probe.station
        return _as_base(read_log(path), station), station
    except InputError as error:
        numbers = ", ".join(map(str, sorted(probe.counts)[:12]))
        cause = f"{path} has RTCM {numbers}, but none of MSM4 to MSM7" if numbers else error
        raise InputError(
            f"a base's file must be RTCM 3, RINEX observations, UBX or a bag: {cause}"
        ) from error


def _chunks(path: StrPath, *, quiet: bool = False) -> Generator[bytes, None, None]:
    file, name = split_topic(path)
    if not is_bag(file):
        with open_input(file, quiet=quiet) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
        return
    with open_bag(file, quiet=quiet) as bag:
        topics = [topic for kind in (STREAM_TYPES if name else RTCM_TYPES) for topic in bag.topics(kind)]
        chosen = [topic for topic in topics if name in ("", topic.name)]
        if len(chosen) > 1:
            raise InputError(f"{file} has RTCM on {listing(chosen)}; choose one as {file}:/topic")
        if not chosen and not any(topic.name == name for topic in bag.counts):
            # Left to itself, it would take the rover's own measurements for the base's.
            raise InputError(
                f"{file} has no RTCM on {name or 'any topic'}; name the base's topic as {file}:/topic, "
                f"of {listing(bag.counts)}"
            )
        yield from (chunk for _, chunk in bag.read(dict.fromkeys(chosen, read_rtcm), quiet=quiet))


def _as_base(records: Iterable[object], station: Station | None) -> Iterator[BaseEpoch]:
    for raw in records:
        if isinstance(raw, RawEpoch):
            is_whole = (raw.carrier_flags & HALF_CYCLE_UNRESOLVED == 0) & (raw.carrier_cycles != 0)
            cycles = np.where(is_whole, raw.carrier_cycles, np.nan)
            lock = np.where(raw.carrier_flags & LOST_LOCK, 0.0, raw.lock_time_s)
            yield BaseEpoch(Stamp(raw.time_s), station, raw.signal_id, raw.pseudorange_m, cycles, lock, True)


def _header_station(path: Path) -> Station | None:
    """The marker, and the antenna's offset from it."""
    header, _ = next(iter(ObservationFile(path, quiet=True)))
    lines = {label(line): line[:60] for line in header.lines}

    def numbers(name: str) -> Floats:
        try:
            return np.nan_to_num(np.array(lines[name].split()[:3], float).reshape(3), posinf=0, neginf=0)
        except (KeyError, ValueError):
            return np.zeros(3)

    marker_m = numbers("APPROX POSITION XYZ")
    if not _RADIUS_M[0] < math.hypot(*marker_m) < _RADIUS_M[1]:
        return None
    x_m, y_m, z_m = (marker_m + numbers("ANTENNA: DELTA H/E/N")[[1, 2, 0]] @ enu_axes_at(marker_m)).tolist()
    return Station((x_m, y_m, z_m), is_approximate=True)
