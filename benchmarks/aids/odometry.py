"""What the vehicle's speed and yaw rate gain on the real drives, and what they cost when they fail."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from benchmarks import drives
from benchmarks.aids import odometry_runs as runs
from benchmarks.guard import COUNT, ERROR, SHARE, Guard, argument_parser
from benchmarks.scoring import (
    MIN_AVAILABILITY,
    MIN_COVERAGE,
    default_run,
    guarded_rms_cell,
    print_table,
    score_fixes,
    score_run,
)
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import Score
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Result

NAMES = (
    "mongkok-gc", "mongkok-gej", "mongkok-novatel", "tst2021-m8t", "tst2021-gej", "tst2021-gr",
    "tst2021-f9p", "berlin", "tokyo",
)  # fmt: skip
_QUICK_NAMES = ("tst2021-m8t",)
# What the docs promise of odometry.
MAX_WORSE = 1.2  # RMS with cheap sensors over that with good ones, and with a fault over the antenna's alone
MAX_GAP_M = 4.0  # the median error at the end of a minute without signals
_MAX_HEADING_DEG = 2.0  # on 95% of the straight epochs


@cache
def _unaided(name: str) -> Score:
    return score_run(name, default_run(name))


def guard_drive(guard: Guard, name: str, results: Sequence[Result]) -> tuple[str, float, float]:
    """Of a run with the odometry as recorded. Gives its RMS cell, heading error in degrees, and coverage."""
    one, coverage = runs.score_at_epochs(name, results), score_run(name, results).coverage
    heading_deg = float(np.percentile(runs.heading_errors_deg(name, results), 95))
    cell = guarded_rms_cell(guard, name, one)
    guard.add(name, ERROR, heading_p95_deg=heading_deg)
    guard.add(name, SHARE, coverage=coverage)
    guard.require(f"{name}: availability", one.availability, at_least=MIN_AVAILABILITY)
    guard.require(f"{name}: heading_p95_deg", heading_deg, at_most=_MAX_HEADING_DEG)
    guard.require(f"{name}: coverage", coverage, at_least=MIN_COVERAGE)
    return cell, heading_deg, coverage


def _origin_cell(guard: Guard, name: str, results: list[Result]) -> str:
    if np.isnan(drives.drive(name).antenna_ahead_m):
        return "-"
    moved = [
        dataclasses.replace(one, fix=dataclasses.replace(one.fix, position_m=one.fix.origin_m))
        for one in results
        if one.fix
    ]
    return guarded_rms_cell(guard, f"{name}, at the origin", runs.score_at_epochs(name, moved))


def _smoothed_cell(guard: Guard, name: str, results: list[Result]) -> str:
    times_s = {epoch.time_s for epoch in drives.epochs(name)}
    fixes = smooth(((result.epoch, result.mask) for result in results), Settings())
    one = score_fixes(name, (fix for fix in fixes if fix.time_s in times_s))
    return guarded_rms_cell(guard, f"{name}, smoothed", one)


def _drive_rows(
    guard: Guard, names: Sequence[str], aided_m: dict[str, float], gaps_m: list[float]
) -> Iterator[list[str]]:
    """Fills `aided_m` with each drive's RMS, and `gaps_m` with the error at the end of each gap."""
    for name in names:
        results = runs.run(name)
        aided_m[name] = runs.score_at_epochs(name, results).rms_m
        cell, heading_deg, coverage = guard_drive(guard, name, results)
        gapped, ends_m = runs.through_gaps(name)
        gaps_m += ends_m
        gapped_coverage = score_run(name, gapped).coverage
        guard.add(f"{name}, with gaps", SHARE, coverage=gapped_coverage)
        guard.require(f"{name}, with gaps: coverage", gapped_coverage, at_least=MIN_COVERAGE)
        yield [
            name,
            guarded_rms_cell(guard, f"{name}, antenna alone", _unaided(name)),
            f"**{cell}**",
            _origin_cell(guard, name, results),
            _smoothed_cell(guard, name, results),
            f"{heading_deg:.1f}°",
            f"{coverage:.0%} / {gapped_coverage:.0%}",
        ]


def _report_gaps(guard: Guard, gaps_m: Sequence[float]) -> None:
    median_m, max_m = float(np.median(gaps_m)), float(np.max(gaps_m))
    print(f"\n{len(gaps_m)} gaps of 60 s end {median_m:.1f} m off at the median, {max_m:.1f} m at most.")
    guard.add("the ends of gaps", ERROR, median_m=median_m, max_m=max_m)
    guard.add("the ends of gaps", COUNT, n_gaps=len(gaps_m))
    guard.require("the ends of gaps: median_m", median_m, at_most=MAX_GAP_M)


def _changed_rows(guard: Guard, aided_m: dict[str, float]) -> Iterator[list[str]]:
    for label, change in {"cheap sensors": runs.cheap, **runs.FAULTS, **runs.ONE_SENSOR}.items():
        row = [label]
        for name, good_m in aided_m.items():
            case, one = f"{name}, {label}", runs.score_at_epochs(name, runs.run(name, change))
            if label not in runs.ONE_SENSOR:
                usual_m = _unaided(name).rms_m if label in runs.FAULTS else good_m
                guard.require(f"{case}: rms_m", one.rms_m, at_most=MAX_WORSE * usual_m)
            row.append(guarded_rms_cell(guard, case, one))
        yield row


def main() -> int:
    args = argument_parser(__doc__).parse_args()
    guard, names = Guard("aids.odometry"), _QUICK_NAMES if args.quick else NAMES
    aided_m: dict[str, float] = {}
    gaps_m: list[float] = []
    print_table(
        "Horizontal RMS in metres",
        ["Drive", "Antenna alone", "With odometry", "At the vehicle's origin", "With `--smooth`",
         "Heading, 95%", "In the 95% ellipse / with gaps"],
        _drive_rows(guard, names, aided_m, gaps_m),
    )  # fmt: skip
    if not args.quick:
        _report_gaps(guard, gaps_m)
    print_table("Horizontal RMS in metres", ["Odometry", *names], _changed_rows(guard, aided_m))
    return guard.verdict(whole=not args.quick, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
