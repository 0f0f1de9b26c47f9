"""What the vehicle's speed and yaw rate gain on the real drives, and what they cost when they fail."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks import drives
from benchmarks.aids import odometry_runs as runs
from benchmarks.scoring import default_run, print_table, rms_cell, score_fixes, score_run, verdict
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import Score
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Result

REQUIRED_RMS_M = {
    "mongkok-gc": 2.5, "mongkok-gej": 2.5, "mongkok-novatel": 2.7, "tst2021-m8t": 2.0, "tst2021-gej": 2.7,
    "tst2021-gr": 3.5, "tst2021-f9p": 1.9, "berlin": 4.0, "tokyo": 2.6,
}  # fmt: skip
MAX_WORSE, MIN_COVERAGE, MAX_GAP_M, MAX_HEADING_DEG = 1.2, 0.85, 4.0, 2.0


def _origin_cell(name: str, results: list[Result]) -> str:
    if np.isnan(drives.drive(name).antenna_ahead_m):
        return "-"
    moved = [
        dataclasses.replace(one, fix=dataclasses.replace(one.fix, position_m=one.fix.origin_m))
        for one in results
        if one.fix
    ]
    return rms_cell(runs.score_at_epochs(name, moved))


def _drive_rows(aided: dict[str, Score], gaps_m: list[float], misses: list[str]) -> Iterator[list[str]]:
    for name, required_m in REQUIRED_RMS_M.items():
        results = runs.run(name)
        one = aided[name] = runs.score_at_epochs(name, results)
        times_s = {epoch.time_s for epoch in drives.epochs(name)}
        smoothed = smooth(((result.epoch, result.mask) for result in results), Settings())
        heading_deg = float(np.percentile(runs.heading_errors_deg(name, results), 95))
        gapped, ends_m = runs.through_gaps(name)
        gaps_m += ends_m
        coverages = [score_run(name, run).coverage for run in (results, gapped)]
        met = {
            f"RMS {one.rms_m:.2f} m": one.rms_m <= required_m,
            f"availability {one.availability:.2%}": one.availability >= 0.995,
            f"heading {heading_deg:.2f}°": heading_deg <= MAX_HEADING_DEG,
            f"coverage {min(coverages):.1%}": min(coverages) >= MIN_COVERAGE,
        }
        misses += [f"{name}: {figure}" for figure, good in met.items() if not good]
        yield [
            name,
            rms_cell(score_run(name, default_run(name))),
            f"**{rms_cell(one)}**",
            _origin_cell(name, results),
            rms_cell(score_fixes(name, (fix for fix in smoothed if fix.time_s in times_s))),
            f"{heading_deg:.1f}°",
            " / ".join(f"{share:.0%}" for share in coverages),
        ]


def _changed_rows(
    changes: Iterable[tuple[str, runs.Change]], usual: dict[str, Score] | None, misses: list[str]
) -> Iterator[list[str]]:
    for label, change in changes:
        scores = {name: runs.score_at_epochs(name, runs.run(name, change)) for name in REQUIRED_RMS_M}
        misses += [
            f"{name}, {label}: {one.rms_m:.2f} m against {usual[name].rms_m:.2f} m"
            for name, one in scores.items()
            if usual and not one.rms_m <= MAX_WORSE * usual[name].rms_m
        ]
        yield [label, *map(rms_cell, scores.values())]


def main() -> int:
    aided: dict[str, Score] = {}
    gaps_m: list[float] = []
    misses: list[str] = []
    print_table(
        "Horizontal RMS in metres",
        ["Drive", "Antenna alone", "With odometry", "At the vehicle's origin", "With `--smooth`",
         "Heading, 95%", "In the 95% ellipse / with gaps"],
        _drive_rows(aided, gaps_m, misses),
    )  # fmt: skip
    median_m = float(np.median(gaps_m))
    print(
        f"\n{len(gaps_m)} gaps of 60 s end {median_m:.1f} m off at the median, {max(gaps_m):.1f} m at most."
    )
    misses += [f"gaps: {median_m:.2f} m"] * (not median_m <= MAX_GAP_M)

    unaided = {name: score_run(name, default_run(name)) for name in REQUIRED_RMS_M}
    rows = [
        *_changed_rows([("cheap sensors", runs.cheap)], aided, misses),
        *_changed_rows(runs.FAULTS.items(), unaided, misses),
        *_changed_rows(runs.ONE_SENSOR.items(), None, misses),
    ]
    print_table("Horizontal RMS in metres", ["Odometry", *REQUIRED_RMS_M], rows)
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
