"""Putting back in their columns the lines that a writer has shifted."""

from __future__ import annotations

import re

from gnss_mask.formats.rinex.header import FILLER

NAME_WIDTH, FIELD_WIDTH, NUMBER_WIDTH = 3, 16, 14
NAV_FIELD_WIDTH = 19
COUNT_END = {2: 32, 3: 35}  # by version, the column after an epoch's number of satellites
_POINT_COLUMN = 10
_TIME = rb" *(\d\d(?:\d\d)?| \d) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?\.\d*)"
_EPOCH_LINES = {
    2: re.compile(_TIME + rb" +([0-6]) *(\d{1,3}) ?(?=[A-Z])"),
    3: re.compile(rb" ?>" + _TIME + rb" +([0-6]) *(\d{1,3})(?!\d)"),
}
_DECIMALS = re.compile(rb"\.(\d*)")
_EXPONENT = re.compile(rb"[DdEe][+-]\d\d$")


def epoch_line(line: bytes, version: int) -> bytes:
    """Any other line comes back as it is."""
    found = _EPOCH_LINES[version].match(line)
    if not found or found.end(8) == found.end(7) + 3 == found.end() == COUNT_END[version]:
        return line
    year, month, day, hour, minute = map(int, found.groups()[:5])
    start = b" %02d" % (year % 100) if version == 2 else b"> %4d" % year
    rest = month, day, hour, minute, float(found[6]), found[7], int(found[8])
    return start + b" %2d %2d %2d %2d%11.7f  %s%3d" % rest + line[found.end() :]


def is_shifted(line: bytes, start: int) -> bool:
    """A quick look at the first number of a line of observations, whose fields begin at `start`."""
    point = line.find(b".")
    return point >= 0 and (point - start) % FIELD_WIDTH != _POINT_COLUMN


def observation_line(line: bytes, start: int) -> bytes:
    """Numbers with two or four decimals have their point elsewhere too, but end where they should."""
    numbers = list(_DECIMALS.finditer(line))
    columns = {(one.start() - start) % FIELD_WIDTH for one in numbers}
    if min((len(one[1]) for one in numbers), default=0) != 3:
        return line
    if columns == {_POINT_COLUMN - 1}:
        return line[:start] + b" " + line[start:]
    if columns == {_POINT_COLUMN + 1} and b" " in (line[:1], line[start : start + 1]):
        return line[1:] if line[:1] == b" " and start else line[:start] + line[start + 1 :]
    return line


def navigation_shift(line: bytes, indent: int) -> int:
    """By how many columns, -1 to 1, the numbers of a navigation record's line stand to the right."""
    line = line.rstrip(FILLER)
    shift = (len(line) - indent + 1) % NAV_FIELD_WIDTH - 1
    return shift if shift in (-1, 1) and _EXPONENT.search(line) else 0
