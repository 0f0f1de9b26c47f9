"""UrbanNav's truth files: Inertial Explorer text, with angles in degrees, minutes and seconds."""

from __future__ import annotations

import re

from gnss_mask.formats.tracks.track import Track, from_dms, parse_rows
from gnss_mask.gnss.time import from_week_tow

_HEADING = re.compile(r"UTCTime\s+Week\s+GPSTime\s+Latitude\s+Longitude\s+H-Ell.*\s+.*\(\+/-D M S\).*", re.I)


def parse_urbannav(text: str, source: str) -> Track | None:
    """None without the two heading lines."""
    heading = _HEADING.search(text, 0, 100_000)
    if heading is None:
        return None
    n_heading_lines = text.count("\n", 0, heading.end())
    return parse_rows("\n" * n_heading_lines + text[heading.end() :], source, "an UrbanNav row", _parse)


def _parse(line: str) -> tuple[float, ...]:
    words = line.split()
    time_s = from_week_tow(int(float(words[1])), float(words[2]))
    return time_s, from_dms(*words[3:6]), from_dms(*words[6:9]), float(words[9])
