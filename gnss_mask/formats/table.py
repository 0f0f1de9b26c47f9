"""Tables with named columns, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import logging
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.gnss.constants import Floats

log = logging.getLogger(__name__)

_SEPARATORS = ",;\t| "
_MAX_TITLE_LINES = 100
_MAX_HEADER_LENGTH = 10_000
_MAX_VALUE = 1e20
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_ONE_GROUP = re.compile(r"\s*[-+]?[1-9]\d{0,2}([.,])\d{3}\s*")  # 2,360 may be a decimal or a thousand
_DECIMAL = re.compile(r"\s*[-+]?\d+([.,])\d+\s*")
_N_SAMPLED_ROWS = 100


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as text."""

    source: str
    headings: dict[str, str]  # by column name, as the file spells them
    cells: dict[str, list[str]]
    line_numbers: list[int]

    def numbers(self, name: str) -> Floats:
        """A column as numbers: NaN for an empty cell, and throughout if the file lacks the column."""
        if name not in self.cells:
            return np.full(len(self.line_numbers), np.nan)
        values = None
        if self._decimal_mark != ",":
            with suppress(ValueError):
                values = np.array(self.cells[name], float)
        if values is None:
            values = np.array([self._number(name, row) for row in range(len(self.line_numbers))])
        self.refuse(name, np.abs(values) > _MAX_VALUE, "is impossibly large")
        return values

    @cached_property
    def _decimal_mark(self) -> str:
        """As the first number that leaves no doubt has it."""
        cells = (cell for column in self.cells.values() for cell in column[:_N_SAMPLED_ROWS])
        decimals = (_DECIMAL.fullmatch(cell) for cell in cells if not _ONE_GROUP.fullmatch(cell))
        return next((match[1] for match in decimals if match), "")

    def refuse(self, name: str, bad: Floats, complaint: str) -> None:
        """Raise an error for the first row that is `bad`."""
        if bad.any():
            raise self._error(name, int(bad.argmax()), complaint)

    def _error(self, name: str, row: int, complaint: str) -> InputError:
        where = f"{self.source}, line {self.line_numbers[row]}"
        return InputError(f"{where}: {self.headings[name]} {self.cells[name][row][:40]!r} {complaint}")

    def _number(self, name: str, row: int) -> float:
        text = self.cells[name][row].strip().replace("\u2212", "-")
        if text.lower() in _MISSING:
            return math.nan
        doubtful = _ONE_GROUP.fullmatch(text)
        if doubtful and self._decimal_mark not in ("", doubtful[1]):
            raise self._error(name, row, "is ambiguous: save the file without thousands separators")
        grouped = _GROUPED.fullmatch(text)
        if grouped and (grouped[2] or grouped[1] not in ".," or text.count(grouped[1]) > 1):
            text = text.replace(grouped[1], "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise self._error(name, row, "is not a number") from None


def read_table(
    text: str, source: str, spellings: Mapping[str, Sequence[str]], key: Collection[str]
) -> Table | None:
    """The table under the first line that names all `key` columns, or None if no line does.

    `spellings` gives each wanted column's headings, best first, in lower case with underscores between words.
    """
    lines = text.splitlines()
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        for separator in _SEPARATORS:
            header = next(_split([line[:_MAX_HEADER_LENGTH].lstrip("#%")], separator))
            places = _find_columns(header, spellings)
            if all(name in places for name in key):
                rows = _data_rows(lines[index + 1 :], index + 2, separator, header, source)
                return _collect(rows, header, places, source)
    return None


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        if '"' in line:
            try:
                yield next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
            except csv.Error:  # not text at all, or too long for a cell
                yield [line]
        else:
            yield line.split(None if separator == " " else separator)


def _find_columns(header: list[str], spellings: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """Where each column's best spelling stands. A unit in brackets is no part of a heading."""
    words = ["_".join(re.findall(r"[^\W_]+", re.sub(r"\[.*?\]", "", cell).lower())) for cell in header]
    places = {}
    for name, accepted in spellings.items():
        best = next((spelling for spelling in accepted if spelling in words), None)
        if best is not None:
            places[name] = [index for index, word in enumerate(words) if word == best]
    return places


def _data_rows(
    lines: list[str], first_number: int, separator: str, header: list[str], source: str
) -> Iterator[tuple[int, list[str]]]:
    last_number = first_number + len(lines) - 1
    for number, cells in enumerate(_split(lines, separator), first_number):
        joined = "".join(cells).strip()
        is_units = number == first_number and not re.search(r"\d\d", joined) and re.search("[a-z]", joined)
        if not joined or joined[0] in "#%" or is_units or cells == header:
            continue
        if "".join(cells[len(header) :]).strip():
            raise InputError(
                f"{source}, line {number}: {len(cells)} values under {len(header)} headings"
                + "; with decimal commas, separate the values with semicolons" * (separator == ",")
            )
        if number == last_number and "".join(header[len(cells) :]).strip():
            log.warning("%s is cut off in line %d, which is left out", source, number)
        else:
            yield number, cells + [""] * (len(header) - len(cells))


def _collect(
    rows: Iterator[tuple[int, list[str]]], header: list[str], places: dict[str, list[int]], source: str
) -> Table:
    headings = {name: header[indices[0]].strip() for name, indices in places.items()}
    for name, indices in places.items():
        if len(indices) > 1:
            raise InputError(f"{source} has {len(indices)} columns named '{headings[name]}': keep one")
    table = Table(source, headings, {name: [] for name in places}, [])
    for number, cells in rows:
        table.line_numbers.append(number)
        for name, (index,) in places.items():
            table.cells[name].append(cells[index])
    return table
