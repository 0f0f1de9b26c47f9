"""The default pipeline on the real drives: its error, and whether its covariance and bound are honest."""

from __future__ import annotations

import sys
from collections.abc import Mapping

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
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.formats.tracks.truth import Truth, read_truth
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.parameters import Settings

REQUIRED_RMS_M = {
    "tst2019": 3.0, "tst2021-f9p": 3.0, "tst2021-m8t": 6.0, "tst2020-static": 2.0,
    "klt": 1.7, "berlin": 9.0, "beijing": 13.0, "nagoya-open-sky": 3.2,
}  # fmt: skip
WITHOUT = {"Doppler": {"signals.use_doppler": False}, "carrier": {"signals.use_carrier": False}}


def drive_misses(name: str, one: Score) -> list[str]:
    drive = drives.drive(name)
    met = {
        f"availability {one.availability:.2%}": one.availability >= 0.995,
        f"horizontal RMS {one.rms_m:.2f} m": one.rms_m <= REQUIRED_RMS_M[name],
        f"3D RMS {one.rms_3d_m:.2f} m": one.rms_3d_m <= drive.rtklib_rms_3d_m / 2 or not drive.is_city,
        f"coverage {one.coverage:.1%}": one.coverage >= 0.85,
        f"median bound {one.median_hpl_m:.1f} m": one.median_hpl_m <= 6 * one.rms_m,
    }
    return [f"{name}: {figure}" for figure, good in met.items() if not good]


def pooled_misses(scores: Mapping[str, Score]) -> list[str]:
    coverage, bounded = (pooled(list(scores.values()), figure) for figure in ("coverage", "within_hpl"))
    met = {
        f"coverage {coverage:.1%}": 0.90 <= coverage <= 0.99,
        f"bound holds {bounded:.2%}": bounded >= 0.995,
    }
    return [f"all drives: {figure}" for figure, good in met.items() if not good]


def rtklib_score(name: str) -> Score:
    drive = drives.drive(name)
    times_s, positions_m = rtklib.single_point(drive.obs, drive.nav)
    track = Truth.of(times_s, *zip(*map(to_geodetic, positions_m), strict=True)).track
    return score(track, read_truth(drive.truth), [epoch.time_s for epoch in drives.epochs(name)])


def _accuracy_row(name: str, one: Score) -> list[str]:
    drive = drives.drive(name)
    smoothed = score_fixes(name, smooth(((r.epoch, r.mask) for r in default_run(name)), Settings()))
    return [
        name,
        f"{one.availability:.1%}",
        f"**{one.rms_m:.2f}**",
        *(f"{error_m:.2f}" for error_m in (one.median_m, one.p95_m, one.rms_3d_m)),
        rms_cell(smoothed),
        f"{drive.rtklib_rms_m} / {drive.rtklib_rms_3d_m}",
        rms_cell(rtklib_score(name)),
    ]


def main() -> int:
    scores = {name: score_run(name, default_run(name)) for name in drives.NAMES}
    print_table(
        "Error in metres, horizontal unless named 3D; availability in brackets where it is not 100%",
        ["Drive", "Availability", "RMS", "Median", "95%", "3D RMS", "RMS, `--smooth`",
         "RTKLIB, C/N0 weights: RMS / 3D", "RTKLIB, elevation weights: RMS"],
        (_accuracy_row(name, one) for name, one in scores.items()),
    )  # fmt: skip
    rows = [
        [
            name,
            f"{s.coverage:.1%}",
            f"{s.within_hpl:.2%}",
            f"{s.median_hpl_m:.1f}",
            f"{s.median_hpl_m / s.rms_m:.1f}",
        ]
        for name, s in scores.items()
    ]
    every = list(scores.values())
    rows.append(["all", f"{pooled(every, 'coverage'):.1%}", f"{pooled(every, 'within_hpl'):.2%}", "", ""])
    print_table(
        "Honesty", ["Drive", "In the 95% ellipse", "Within `hpl_m`", "Median `hpl_m`", "over RMS"], rows
    )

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
