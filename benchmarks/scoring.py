"""Running a configuration on a real drive, and printing what came of it."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from benchmarks import drives
from benchmarks.guard import ERROR, RELIABILITY, Guard
from gnss_mask.config import Config
from gnss_mask.evaluation.metrics import MaskScore, Score, score, score_mask
from gnss_mask.gnss.time import WEEK_S
from gnss_mask.pipeline import Pipeline, Result
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.fix import Fix

# What the docs promise of every drive, with any aid.
MIN_AVAILABILITY = 0.995
MIN_COVERAGE = 0.85  # of the 95% ellipse; one drive has too few independent errors to ask for more


def run(name: str, values: Mapping[str, object] | None = None) -> list[Result]:
    """From the first epoch of the file, whenever its truth begins."""
    values = values or {}
    dropped = tuple(sorted((key, value) for key, value in values.items() if key.startswith("signals.")))
    return run_epochs(name, drives.epochs(name, dropped), values)


def run_epochs(name: str, epochs: Iterable[Epoch], values: Mapping[str, object]) -> list[Result]:
    """A stage that failed on the way is an error, since the pipeline would carry on without it."""
    pipeline = Pipeline(Config(values))
    results = list(pipeline.run(epochs))
    if pipeline.detectors.n_failures or pipeline.positioner.n_failures:
        raise RuntimeError(f"{name}: {pipeline.detectors.last_failure} {pipeline.positioner.last_failure}")
    return results


@cache
def default_run(name: str) -> list[Result]:
    return run(name)


def score_fixes(name: str, fixes: Iterable[Fix | None]) -> Score:
    times_s = [epoch.time_s for epoch in drives.epochs(name)]
    return score(fixes, drives.truth(name), times_s)


def score_run(name: str, results: Iterable[Result]) -> Score:
    return score_fixes(name, (result.fix for result in results))


def pooled(scores: Sequence[Score], figure: str) -> float:
    """A share over the fixes of all drives together."""
    return float(np.average([getattr(s, figure) for s in scores], weights=[s.n_fixes for s in scores]))


def score_nlos(results: Iterable[Result]) -> MaskScore:
    """A run on berlin against smartLoc's labels, over the signals that reach the detector."""
    labels = _nlos_labels()
    rows = [
        (p_fault, masked, labels[key])
        for result in results
        for (sat, _), p_fault, masked in zip(
            result.mask.names(), result.mask.p_fault, result.mask.masked, strict=True
        )
        if (key := (round(result.mask.time_s % WEEK_S, 1), sat)) in labels
    ]
    return score_mask(*np.array(rows).T)


@cache
def _nlos_labels() -> dict[tuple[float, str], bool]:
    with open(str(drives.drive("berlin").labels), newline="") as file:
        return {(round(float(r["gps_tow"]), 1), r["sat"]): r["nlos"] == "1" for r in csv.DictReader(file)}


def rms_cell(one: Score) -> str:
    """Horizontal RMS, and availability wherever it is not complete."""
    return f"{one.rms_m:.2f}" + ("" if one.availability == 1 else f" ({one.availability:.1%})")


def guarded_rms_cell(guard: Guard, case: str, one: Score) -> str:
    """The same cell, with both of its figures added to the guard."""
    guard.add(case, ERROR, rms_m=one.rms_m)
    guard.add(case, RELIABILITY, availability=one.availability)
    return rms_cell(one)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, as the docs hold it, and row by row, since each takes a while."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def verdict(misses: Sequence[str]) -> int:
    """Print what a check against a paper or a fit missed, and return an exit code."""
    print("\n" + ("\n".join(f"MISSED: {miss}" for miss in misses) or "Every target here is met."))
    return int(bool(misses))
