"""Writing a track in the format that the file's suffix names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.files import StrPath, atomic_output
from gnss_mask.formats.tracks.export import geojson_lines, kml_lines, tum_lines
from gnss_mask.formats.tracks.pos import pos_lines
from gnss_mask.formats.tracks.track_csv import csv_lines
from gnss_mask.records.fix import Fix

WRITERS: dict[str, Callable[[Iterable[Fix]], Iterator[str]]] = {
    ".csv": csv_lines,
    ".geojson": geojson_lines,
    ".kml": kml_lines,
    ".pos": pos_lines,
    ".tum": tum_lines,
}


def write_track(path: StrPath, fixes: Iterable[Fix], inputs: Iterable[StrPath] = ()) -> None:
    """The output is checked before the first fix is asked for. A name without a suffix gets CSV."""
    suffix = Path(path).suffix.lower() or ".csv"
    if suffix not in WRITERS:
        raise GnssMaskError(
            f"cannot tell a track format from the name {path}: end it in {', '.join(WRITERS)}"
        )
    with atomic_output(path, inputs=inputs) as file:
        file.writelines(WRITERS[suffix](fixes))
