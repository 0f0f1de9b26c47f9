"""Tracks of any supported kind: read by content, written by the file's suffix."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from gnss_mask.errors import GnssMaskError, InputError
from gnss_mask.formats.files import StrPath, atomic_output, open_input
from gnss_mask.formats.kinds import is_bag
from gnss_mask.formats.text import read_text
from gnss_mask.formats.tracks.export import geojson_lines, kml_lines, tum_lines
from gnss_mask.formats.tracks.nmea import parse_nmea
from gnss_mask.formats.tracks.pos import parse_pos, pos_lines
from gnss_mask.formats.tracks.receiver import bag_track, read_receiver_track
from gnss_mask.formats.tracks.track import Track
from gnss_mask.formats.tracks.track_csv import csv_lines, parse_csv
from gnss_mask.formats.tracks.urbannav import parse_urbannav
from gnss_mask.gnss.fix import Fix

WRITERS: dict[str, Callable[[Iterable[Fix]], Iterator[str]]] = {
    ".csv": csv_lines,
    ".geojson": geojson_lines,
    ".kml": kml_lines,
    ".pos": pos_lines,
    ".tum": tum_lines,
}
_PVT_START = b"\xb5\x62\x01\x07"
_START_BYTES = 1 << 18
_LAST_TIME_S = 5e9


def write_track(path: StrPath, fixes: Iterable[Fix], inputs: Iterable[StrPath] = ()) -> None:
    """The output is checked before the first fix is asked for. A name without a suffix gets CSV."""
    suffix = Path(path).suffix.lower() or ".csv"
    if suffix not in WRITERS:
        raise GnssMaskError(
            f"cannot tell a track format from the name {path}: end it in {', '.join(WRITERS)}"
        )
    with atomic_output(path, inputs=inputs) as file:
        file.writelines(WRITERS[suffix](fixes))


def read_track(source: StrPath, *, as_truth: bool = False) -> Track:
    """A track in order of time. `as_truth` leaves out what a receiver marks as less than its best."""
    track = _read_any(Path(source), as_truth)
    if not len(track):
        raise InputError(f"{source} holds no positions")
    possible = (np.abs(track.lat_deg) <= 90) & (np.abs(track.lon_deg) <= 360) & ~np.isinf(track.h_ell_m)
    is_static = as_truth and len(track) == 1 and np.isnan(track.time_s[0])
    if not (possible & (is_static | (np.abs(track.time_s) < _LAST_TIME_S))).all():
        raise InputError(f"{source} holds an impossible time, latitude, longitude or height")
    return track.select(np.argsort(track.time_s, kind="stable"))


def _read_any(path: Path, as_truth: bool) -> Track:
    if is_bag(path):
        return bag_track(path)
    with open_input(path, quiet=True) as stream:
        if _PVT_START in stream.read(_START_BYTES):
            return read_receiver_track([path])
    text = read_text(path)
    for parse in (parse_pos, parse_urbannav, partial(parse_nmea, best_only=as_truth), parse_csv):
        track = parse(text, str(path))
        if track is not None:
            return track
    raise InputError(
        f"{path} is no track: expected a table whose headings include lat_deg and lon_deg, "
        "RTKLIB .pos with its header, NMEA, UrbanNav, smartLoc, UBX with NAV-PVT, or a bag"
    )
