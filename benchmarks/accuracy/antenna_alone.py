"""The default pipeline on the real drives: its error, and whether its covariance and bound are honest."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.stats import gmean

from benchmarks import drives, rtklib
from benchmarks.guard import ERROR, RELIABILITY, SHARE, Guard, argument_parser
from benchmarks.scoring import (
    MIN_AVAILABILITY,
    MIN_COVERAGE,
    default_run,
    guarded_rms_cell,
    pooled,
    print_table,
    run,
    score_fixes,
    score_run,
)
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import Score, expected_epochs_s, score
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.parameters import Settings
from gnss_mask.readers.tracks import read_track
from gnss_mask.readers.truth import Truth

# The truth of boulder-walk is 8 m off as a whole, so it says nothing of these figures.
NAMES = (*drives.NAMES, *(name for name in drives.MORE_NAMES if name != "boulder-walk"))
_QUICK_NAMES = (*drives.NAMES, "mongkok-novatel", "tst2021-pixel4")
WITHOUT = {"Doppler": {"signals.use_doppler": False}, "carrier": {"signals.use_carrier": False}}

_HAS_EMPTY_EPOCHS = "tst2021-novatel"
_MAX_3D_OVER_RTKLIB = 0.5  # in the city
# An ellipse or a bound must hold, and not by being huge. Over all drives together:
_MIN_POOLED_COVERAGE, _MAX_POOLED_COVERAGE = 0.92, 0.98  # three points either side of the stated 95%
_MIN_VERTICAL_COVERAGE = 0.9
_MIN_WITHIN_HPL = 0.995
_MAX_CITY_HPL_OVER_RMS = 3.5  # as a geometric mean
# And on each one:
_MAX_HPL_OVER_RMS = 6.0
_STEADY_M = 1.2  # no bound can count on less error than this without a base, though a lucky drive has it


def guard_drive(guard: Guard, name: str, one: Score) -> None:
    drive = drives.drive(name)
    guard.add(name, ERROR, rms_m=one.rms_m, median_m=one.median_m, p95_m=one.p95_m, rms_3d_m=one.rms_3d_m)
    guard.add(name, RELIABILITY, availability=one.availability)
    case = f"{name}, honesty"
    guard.add(case, SHARE, coverage=one.coverage, vertical_coverage=vertical_coverage(name))
    guard.add(case, RELIABILITY, within_hpl=one.within_hpl)
    guard.add(case, ERROR, median_hpl_m=one.median_hpl_m)

    guard.require(f"{name}: coverage", one.coverage, at_least=MIN_COVERAGE)
    max_hpl_m = _MAX_HPL_OVER_RMS * max(one.rms_m, _STEADY_M)
    guard.require(f"{name}: median_hpl_m", one.median_hpl_m, at_most=max_hpl_m)
    if name != _HAS_EMPTY_EPOCHS:
        guard.require(f"{name}: availability", one.availability, at_least=MIN_AVAILABILITY)
    if drive.is_city and np.isfinite(drive.rtklib_rms_3d_m):
        guard.require(f"{name}: rms_3d_m", one.rms_3d_m, at_most=_MAX_3D_OVER_RTKLIB * drive.rtklib_rms_3d_m)


def vertical_coverage(name: str) -> float:
    """The share of fixes whose 95% interval of height holds the truth."""
    one = score_run(name, default_run(name))
    variance_m2 = {r.fix.time_s: r.fix.position_cov_enu_m2[2, 2] for r in default_run(name) if r.fix}
    std_m = np.sqrt([variance_m2[time_s] for time_s in one.time_s])
    return float(np.mean(np.abs(one.error_enu_m[:, 2]) <= 1.96 * std_m))


def guarded_pooled_row(guard: Guard, scores: Mapping[str, Score]) -> list[str]:
    every = list(scores.values())
    coverage, bounded = pooled(every, "coverage"), pooled(every, "within_hpl")
    vertical = np.average([vertical_coverage(name) for name in scores], weights=[s.n_fixes for s in every])
    ratio = gmean([s.median_hpl_m / s.rms_m for name, s in scores.items() if drives.drive(name).is_city])
    guard.add("all", SHARE, coverage=coverage, vertical_coverage=vertical)
    guard.add("all", RELIABILITY, within_hpl=bounded)
    guard.add("all", ERROR, city_hpl_over_rms=ratio)
    guard.require("all: coverage", coverage, at_least=_MIN_POOLED_COVERAGE, at_most=_MAX_POOLED_COVERAGE)
    guard.require("all: vertical_coverage", vertical, at_least=_MIN_VERTICAL_COVERAGE)
    guard.require("all: within_hpl", bounded, at_least=_MIN_WITHIN_HPL)
    guard.require("all: city_hpl_over_rms", ratio, at_most=_MAX_CITY_HPL_OVER_RMS)
    return ["all", f"{coverage:.1%}", f"{vertical:.1%}", f"{bounded:.2%}", "", f"{ratio:.1f} in the city"]


def _receiver_cell(guard: Guard, name: str) -> str:
    """Its own fix, at its own times."""
    path = drives.drive(name).receiver
    if path is None:
        return "-"
    track, truth = read_track(path), dataclasses.replace(drives.truth(name), interpolate=True)
    return guarded_rms_cell(guard, f"{name}, receiver", score(track, truth, expected_epochs_s(track, truth)))


def _rtklib_cell(guard: Guard, name: str) -> str:
    drive = drives.drive(name)
    if not drive.nav:  # it reads no UBX
        return "-"
    times_s, positions_m = rtklib.single_point(drive.obs, drive.nav)
    track = Truth.of(times_s, *zip(*map(to_geodetic, positions_m), strict=True)).track
    one = score(track, drives.truth(name), [epoch.time_s for epoch in drives.epochs(name)])
    return guarded_rms_cell(guard, f"{name}, RTKLIB", one)


def _accuracy_row(guard: Guard, name: str, one: Score) -> list[str]:
    drive = drives.drive(name)
    guard_drive(guard, name, one)
    smoothed = score_fixes(name, smooth(((r.epoch, r.mask) for r in default_run(name)), Settings()))
    return [
        name,
        f"{one.availability:.1%}",
        f"**{one.rms_m:.2f}**",
        *(f"{error_m:.2f}" for error_m in (one.median_m, one.p95_m, one.rms_3d_m)),
        guarded_rms_cell(guard, f"{name}, smoothed", smoothed),
        _receiver_cell(guard, name),
        _rtklib_cell(guard, name),
        "-" if np.isnan(drive.rtklib_rms_m) else f"{drive.rtklib_rms_m} / {drive.rtklib_rms_3d_m}",
    ]


def _honesty_row(name: str, one: Score) -> list[str]:
    return [
        name,
        f"{one.coverage:.1%}",
        f"{vertical_coverage(name):.1%}",
        f"{one.within_hpl:.2%}",
        f"{one.median_hpl_m:.1f}",
        f"{one.median_hpl_m / one.rms_m:.1f}",
    ]


def _degraded_cells(guard: Guard, missing: str) -> Iterator[str]:
    for name in drives.NAMES:
        drive, case = drives.drive(name), f"{name} without {missing}"
        one = score_run(name, run(name, WITHOUT[missing]))
        if drive.is_city:
            guard.require(f"{case}: rms_m", one.rms_m, below=drive.rtklib_rms_m)
        yield guarded_rms_cell(guard, case, one)


def main() -> int:
    args = argument_parser(__doc__).parse_args()
    guard = Guard("accuracy.antenna_alone")
    scores = {name: score_run(name, default_run(name)) for name in (_QUICK_NAMES if args.quick else NAMES)}
    print_table(
        "Error in metres, horizontal unless named 3D; availability in brackets where it is not 100%",
        ["Drive", "Availability", "RMS", "Median", "95%", "3D RMS", "RMS, `--smooth`",
         "The receiver's own fix", "RTKLIB, elevation weights", "RTKLIB, C/N0 weights: RMS / 3D"],
        (_accuracy_row(guard, name, one) for name, one in scores.items()),
    )  # fmt: skip
    rows = [_honesty_row(name, one) for name, one in scores.items()]
    print_table(
        "Honesty",
        ["Drive", "In the 95% ellipse", "Height in its 95%", "Within `hpl_m`", "Median `hpl_m`", "over RMS"],
        rows if args.quick else [*rows, guarded_pooled_row(guard, scores)],
    )
    if not args.quick:
        print_table(
            "Horizontal RMS in metres",
            ["Without", *drives.NAMES],
            ([missing, *_degraded_cells(guard, missing)] for missing in WITHOUT),
        )
    return guard.verdict(whole=not args.quick, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
