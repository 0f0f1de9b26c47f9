"""Holds a benchmark's figures against the values reached so far, so that a regression fails.

A benchmark adds its figures to a `Guard`, and exits with the guard's verdict. A figure is held to
- its value in `reached/BENCHMARK.toml`, which `--record` writes, give or take the margin of its kind;
- its entry in `limits.toml`, if it has one, which only an edit moves.
A promise that holds whatever was reached is a call of `require`.

This module imports no numpy, since a child's peak memory starts from its parent's.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Key = tuple[str, str]  # a case, such as a drive, and the name of one of its figures


@dataclass(frozen=True)
class Kind:
    """Which way a figure gets worse, and how far it may."""

    higher_is_better: bool
    relative: float = 0.0
    absolute: float = 0.0

    def limit(self, reached: float) -> float:
        margin = self.relative * abs(reached) + self.absolute
        return reached - margin if self.higher_is_better else reached + margin

    def is_beyond(self, value: float, limit: float) -> bool:
        return value < limit if self.higher_is_better else value > limit


# In metres or degrees. Runs repeat exactly, so this is room for other libraries' rounding and small trades.
ERROR = Kind(higher_is_better=False, relative=0.03, absolute=0.01)
# Coverage, and the mask's scores. One point is a few epochs of the shorter drives.
SHARE = Kind(higher_is_better=True, absolute=0.01)
ERROR_SHARE = Kind(higher_is_better=False, absolute=0.01)
# Availability, and how often the bound holds. These are at or near 100%, where a whole point is a lot.
RELIABILITY = Kind(higher_is_better=True, absolute=0.001)
# Epochs or signals that were scored: a figure must not improve by leaving the hard ones out.
COUNT = Kind(higher_is_better=True, relative=0.01)
# Two times of one run. A shared host's speed varies by half, and taking turns cancels only most of that.
TIME_RATIO = Kind(higher_is_better=False, relative=0.5)
# The slowest hundredth of the epochs is a handful, which a garbage collection or an interrupt can move.
TAIL_RATIO = Kind(higher_is_better=False, relative=1.0)
# A ratio of memory, or a file's size. The allocator and the compressor move these by a percent or two.
SIZE = Kind(higher_is_better=False, relative=0.05)

_DECIMALS = 4  # stored; a tenth of the smallest margin


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """With the options that the suite may pass to any benchmark."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="only the part that `make bench-quick` runs")
    parser.add_argument("--record", action="store_true", help="store this run's figures as those reached")
    return parser


class Guard:
    """The figures of one run of one benchmark."""

    def __init__(self, benchmark: str, folder: Path = Path(__file__).parent) -> None:
        self._benchmark = benchmark
        self._path = folder / "reached" / f"{benchmark}.toml"
        self._reached = _by_key(_read(self._path))
        self._limits = _by_key(_read(folder / "limits.toml").get(benchmark, {}))
        self._figures: dict[Key, tuple[float, Kind]] = {}
        self._broken_promises: list[str] = []

    def add(self, case: str, kind: Kind, **figures: float) -> None:
        for name, value in figures.items():
            if (case, name) in self._figures:
                raise ValueError(f"{case}: {name} is reported twice")
            self._figures[case, name] = float(value), kind

    def require(
        self,
        what: str,
        value: float,
        *,
        at_least: float = -math.inf,
        at_most: float = math.inf,
        below: float = math.inf,
    ) -> None:
        """A promise, which recording does not move. NaN breaks it, on either side."""
        for words, limit, holds in (
            ("at least", at_least, value >= at_least),
            ("at most", at_most, value <= at_most),
            ("below", below, value < below),
        ):
            if not holds and not math.isinf(limit):
                self._broken_promises.append(f"{what} is {value:.5g}, and must be {words} {limit:.5g}")

    def failures(self, *, whole: bool = False) -> list[str]:
        """A `whole` run must also report every figure that is stored."""
        found = [
            f"{': '.join(key)} {problem}" for key in self._figures if (problem := self._problem(key))
        ] + self._broken_promises
        if whole:
            lost = [key for key in self._reached | self._limits if key not in self._figures]
            found += [f"{': '.join(key)} is stored, but no longer reported" for key in lost]
        return found

    def verdict(self, *, whole: bool, record: bool) -> int:
        """Print what failed, and return the exit code."""
        if record:
            self._record(whole)
        failures = self.failures(whole=whole)
        print()
        for failure in failures:
            print(f"FAILED: {failure}")
        if not failures:
            print(f"Every figure holds ({len(self._figures)} checked).")
        n_better = sum(
            kind.is_beyond(self._reached[key], kind.limit(value))
            for key, (value, kind) in self._figures.items()
            if key in self._reached
        )
        if n_better:
            print(f"Better than stored by more than the margin: {n_better}. Keep the gain with --record.")
        return int(bool(failures))

    def _problem(self, key: Key) -> str:
        value, kind = self._figures[key]
        if not math.isfinite(value):
            return f"is {value}"
        if key in self._limits and kind.is_beyond(value, self._limits[key]):
            return f"is {value:.5g}, beyond the {self._limits[key]:g} of limits.toml"
        if key not in self._reached:
            return f"is {value:.5g}, and has no stored value: run with --record"
        reached = self._reached[key]
        if kind.is_beyond(value, limit := kind.limit(reached)):
            return f"is {value:.5g}, was {reached:g}, and may be {limit:.5g}"
        return ""

    def _record(self, whole: bool) -> None:
        """A part of a run leaves the other values as they are, and so does a figure that is not finite."""
        reached = {} if whole else dict(self._reached)
        for key, (value, kind) in self._figures.items():
            old = self._reached.get(key)
            if not math.isfinite(value):
                reached |= {} if old is None else {key: old}
                continue
            reached[key] = round(value, _DECIMALS)
            if old is not None and kind.is_beyond(value, kind.limit(old)):
                print(f"Recorded as worse: {': '.join(key)}, from {old:g} to {value:.5g}")
        cases: dict[str, list[str]] = {}
        for (case, name), value in reached.items():
            cases.setdefault(case, []).append(f"{name} = {value:.12g}")
        lines = [f"# Written by `python -m benchmarks.{self._benchmark} --record`."]
        lines += [f"{json.dumps(case)} = {{ {', '.join(cells)} }}" for case, cells in cases.items()]
        self._path.parent.mkdir(exist_ok=True)
        self._path.write_text("\n".join(lines) + "\n")
        self._reached = reached


def _read(path: Path) -> dict:
    return tomllib.loads(path.read_text()) if path.exists() else {}


def _by_key(cases: dict[str, dict[str, float]]) -> dict[Key, float]:
    values = {(case, name): value for case, figures in cases.items() for name, value in figures.items()}
    for key, value in values.items():
        if not math.isfinite(value):  # it would let anything pass
            raise ValueError(f"{': '.join(key)} is stored as {value}")
    return values
