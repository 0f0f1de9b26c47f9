"""The default pipeline on the real drives: its error, and whether its covariance and bound are honest."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Mapping

import numpy as np
from scipy.stats import gmean

from benchmarks import drives, rtklib
from benchmarks.scoring import (
    default_run,
    pooled,
    print_table,
    rms_cell,
    run,
    score_fixes,
    score_run,
    verdict,
)  # fmt: skip
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import Score, expected_epochs_s, score
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.parameters import Settings
from gnss_mask.readers.tracks import read_track
from gnss_mask.readers.truth import Truth

# The truth of boulder-walk is 8 m off as a whole, so it says nothing of these figures.
NAMES = (*drives.NAMES, *(name for name in drives.MORE_NAMES if name != "boulder-walk"))
REQUIRED_RMS_M = {
    "tst2019": 2.51, "tst2021-f9p": 2.11, "tst2021-m8t": 3.62, "tst2020-static": 1.96, "klt": 1.7,
    "berlin": 3.6, "beijing": 6.02, "nagoya-open-sky": 2.45, "mongkok-gc": 25.0, "mongkok-gej": 25.0,
    "mongkok-novatel": 7.0, "tst2021-f9p2": 2.13, "tst2021-gej": 3.52, "tst2021-gr": 6.0,
    "tst2021-novatel": 42.0, "tst2021-pixel4": 10.0, "tokyo": 2.65, "galway-walk": 0.74,
}  # fmt: skip
REQUIRED_AVAILABILITY = {"tst2021-novatel": 0.944}  # it has epochs without a signal
_STEADY_M = 1.2  # no bound can count on less error than this without a base, though a lucky drive has it
MAX_HPL_OVER_RMS = 3.5
WITHOUT = {"Doppler": {"signals.use_doppler": False}, "carrier": {"signals.use_carrier": False}}


def drive_misses(name: str, one: Score) -> list[str]:
    drive = drives.drive(name)
    met = {
        f"availability {one.availability:.2%}": one.availability >= REQUIRED_AVAILABILITY.get(name, 0.995),
        f"horizontal RMS {one.rms_m:.2f} m": one.rms_m <= REQUIRED_RMS_M[name],
        f"3D RMS {one.rms_3d_m:.2f} m": not (drive.is_city and one.rms_3d_m > drive.rtklib_rms_3d_m / 2),
        f"coverage {one.coverage:.1%}": one.coverage >= 0.85,
        f"median bound {one.median_hpl_m:.1f} m": one.median_hpl_m <= 6 * max(one.rms_m, _STEADY_M),
    }
    return [f"{name}: {figure}" for figure, good in met.items() if not good]


def vertical_coverage(name: str) -> float:
    """The share of fixes whose 95% interval of height holds the truth."""
    one = score_run(name, default_run(name))
    variance_m2 = {r.fix.time_s: r.fix.position_cov_enu_m2[2, 2] for r in default_run(name) if r.fix}
    std_m = np.sqrt([variance_m2[time_s] for time_s in one.time_s])
    return float(np.mean(np.abs(one.error_enu_m[:, 2]) <= 1.96 * std_m))


def _pooled_vertical(scores: Mapping[str, Score]) -> float:
    weights = [one.n_fixes for one in scores.values()]
    return float(np.average([vertical_coverage(name) for name in scores], weights=weights))


def _city_bound_over_rms(scores: Mapping[str, Score]) -> float:
    return float(
        gmean([s.median_hpl_m / s.rms_m for name, s in scores.items() if drives.drive(name).is_city])
    )


def pooled_misses(scores: Mapping[str, Score]) -> list[str]:
    coverage, bounded = (pooled(list(scores.values()), figure) for figure in ("coverage", "within_hpl"))
    vertical, ratio = _pooled_vertical(scores), _city_bound_over_rms(scores)
    met = {
        f"coverage {coverage:.1%}": 0.92 <= coverage <= 0.98,
        f"bound holds {bounded:.2%}": bounded >= 0.995,
        f"height within its interval {vertical:.1%}": vertical >= 0.9,
        f"median bound over RMS {ratio:.2f}": ratio <= MAX_HPL_OVER_RMS,
    }
    return [f"all drives: {figure}" for figure, good in met.items() if not good]


def _receiver_cell(name: str) -> str:
    """Its own fix, at its own times."""
    path = drives.drive(name).receiver
    if path is None:
        return "-"
    track, truth = read_track(path), dataclasses.replace(drives.truth(name), interpolate=True)
    return rms_cell(score(track, truth, expected_epochs_s(track, truth)))


def _rtklib_cell(name: str) -> str:
    drive = drives.drive(name)
    if not drive.nav:  # it reads no UBX
        return "-"
    times_s, positions_m = rtklib.single_point(drive.obs, drive.nav)
    track = Truth.of(times_s, *zip(*map(to_geodetic, positions_m), strict=True)).track
    return rms_cell(score(track, drives.truth(name), [epoch.time_s for epoch in drives.epochs(name)]))


def _accuracy_row(name: str, one: Score) -> list[str]:
    drive = drives.drive(name)
    smoothed = score_fixes(name, smooth(((r.epoch, r.mask) for r in default_run(name)), Settings()))
    return [
        name,
        f"{one.availability:.1%}",
        f"**{one.rms_m:.2f}**",
        *(f"{error_m:.2f}" for error_m in (one.median_m, one.p95_m, one.rms_3d_m)),
        rms_cell(smoothed),
        _receiver_cell(name),
        _rtklib_cell(name),
        "-" if np.isnan(drive.rtklib_rms_m) else f"{drive.rtklib_rms_m} / {drive.rtklib_rms_3d_m}",
    ]


def main() -> int:
    scores = {name: score_run(name, default_run(name)) for name in NAMES}
    print_table(
        "Error in metres, horizontal unless named 3D; availability in brackets where it is not 100%",
        ["Drive", "Availability", "RMS", "Median", "95%", "3D RMS", "RMS, `--smooth`",
         "The receiver's own fix", "RTKLIB, elevation weights", "RTKLIB, C/N0 weights: RMS / 3D"],
        (_accuracy_row(name, one) for name, one in scores.items()),
    )  # fmt: skip
    rows = [
        [
            name,
            f"{s.coverage:.1%}",
            f"{vertical_coverage(name):.1%}",
            f"{s.within_hpl:.2%}",
            f"{s.median_hpl_m:.1f}",
            f"{s.median_hpl_m / s.rms_m:.1f}",
        ]
        for name, s in scores.items()
    ]
    every = list(scores.values())
    shares = pooled(every, "coverage"), _pooled_vertical(scores)
    bounds = f"{pooled(every, 'within_hpl'):.2%}", "", f"{_city_bound_over_rms(scores):.1f} in the city"
    rows.append(["all", *(f"{share:.1%}" for share in shares), *bounds])
    header = [
        "Drive",
        "In the 95% ellipse",
        "Height in its 95%",
        "Within `hpl_m`",
        "Median `hpl_m`",
        "over RMS",
    ]
    print_table("Honesty", header, rows)

    misses = [miss for name, one in scores.items() for miss in drive_misses(name, one)] + pooled_misses(
        scores
    )
    rows = []
    for missing, values in WITHOUT.items():
        degraded = {name: score_run(name, run(name, values)) for name in drives.NAMES}
        rows.append([missing, *map(rms_cell, degraded.values())])
        misses += [
            f"{name} without {missing}: {one.rms_m:.1f} m"
            for name, one in degraded.items()
            if drives.drive(name).is_city and one.rms_m >= drives.drive(name).rtklib_rms_m
        ]
    print_table("Horizontal RMS in metres", ["Without", *drives.NAMES], rows)
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
