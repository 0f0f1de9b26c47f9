"""A base station and the receiver's RTK fix on the real drives: the figures of docs/corrections.md."""

from __future__ import annotations

import dataclasses
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks import drives
from benchmarks.aids import corrections_base as bases
from benchmarks.aids import corrections_rtk as rtk
from benchmarks.scoring import print_table, rms_cell, run_epochs, score_fixes, score_run, verdict
from gnss_mask.config import Config
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.offline.run import OfflineRun
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Result
from gnss_mask.readers.aid_files import AidFiles

REQUIRED_RMS_M = {"klt": 1.3, "tokyo": 0.7, "nagoya-open-sky": 0.15, "galway-walk": 0.5}
REQUIRED_ORIGIN_RMS_M = 0.7  # on klt
MIN_COVERAGE, MAX_HPL_SHARE = 0.85, 0.5
REQUIRED_CARRIED_M = {"galway-walk": 0.2, "boulder-walk": 0.6}
REQUIRED_FOLLOWED_M, REQUIRED_SHIFTED_M = 0.05, 0.5


@cache
def with_base(name: str, *, odometry: bool = False) -> list[Result]:
    """As `gnss-mask solve --base` runs it."""
    drive = drives.drive(name)
    assert drive.base
    values = {"base.position": drive.base_position, "antenna.offset_m": (0.0, 0.0, 0.0)}
    if not np.isnan(drive.antenna_ahead_m):
        values["antenna.offset_m"] = (drive.antenna_ahead_m, 0.0, 0.0)
    aids = AidFiles(odometry=(drive.odometry,) if odometry and drive.odometry else (), base=drive.base)
    return list(OfflineRun([drive.obs], drive.nav, Config(values), aids).results())


@cache
def without_base(name: str) -> Score:
    return score_run(name, run_epochs(name, drives.epochs(name), {}))


def origin_score(name: str) -> Score:
    fixes = [result.fix for result in with_base(name) if result.fix and result.fix.origin_m is not None]
    return score_fixes(name, [dataclasses.replace(fix, position_m=fix.origin_m) for fix in fixes])  # type: ignore[arg-type]


def base_misses(name: str) -> list[str]:
    ours, alone = score_run(name, with_base(name)), without_base(name)
    checks = {
        f"RMS {ours.rms_m:.3f} m, above {REQUIRED_RMS_M[name]}": ours.rms_m <= REQUIRED_RMS_M[name],
        f"availability {ours.availability:.1%}": ours.availability >= alone.availability,
        f"the ellipse holds {ours.coverage:.1%}": ours.coverage >= MIN_COVERAGE,
        f"hpl {ours.median_hpl_m:.2f} m, over half of {alone.median_hpl_m:.2f}": (
            ours.median_hpl_m <= MAX_HPL_SHARE * alone.median_hpl_m
        ),
    }
    if name == "klt":
        rms_m = origin_score(name).rms_m
        checks[f"RMS {rms_m:.3f} m with the antenna's offset"] = rms_m <= REQUIRED_ORIGIN_RMS_M
    return [f"{name} with its base: {miss}" for miss, met in checks.items() if not met]


def receiver_misses(name: str, trial: rtk.Trial) -> list[str]:
    limits = {
        "followed": (trial.followed_m, REQUIRED_FOLLOWED_M),
        "withheld": (trial.withheld_m, REQUIRED_CARRIED_M[name]),
        "shifted": (trial.shifted_m, REQUIRED_SHIFTED_M),
    }
    return [
        f"{name}, the receiver's fix {how}: {errors_m.max():.3f} m, above {limit_m}"
        for how, (errors_m, limit_m) in limits.items()
        if not errors_m.max() <= limit_m
    ]


def _base_rows() -> Iterator[list[str]]:
    for name in REQUIRED_RMS_M:
        results, alone = with_base(name), without_base(name)
        ours = score_run(name, results)
        smoothed = score_fixes(name, smooth(((one.epoch, one.mask) for one in results), Settings()))
        yield [
            name,
            *map(rms_cell, (alone, ours, smoothed)),
            f"{alone.rms_3d_m:.2f} → {ours.rms_3d_m:.2f}",
            f"{ours.coverage:.0%}",
            f"{alone.median_hpl_m:.2f} → {ours.median_hpl_m:.2f}",
        ]


def _peer_rows() -> Iterator[list[str]]:
    from benchmarks.aids import corrections_peer as peer

    def cell(one: Score) -> str:
        return f"{one.rms_m:.2f} / {one.median_m:.2f} ({one.availability:.1%})"

    for name in REQUIRED_RMS_M:
        drive, times_s = drives.drive(name), [epoch.time_s for epoch in drives.epochs(name)]
        with tempfile.TemporaryDirectory() as scratch:
            inputs = peer.as_rinex(drive, Path(scratch))
            dgps, _ = peer.differential(drive, inputs, Path(scratch), carrier=False)
            kinematic, fixed = peer.differential(drive, inputs, Path(scratch), carrier=True)
        theirs = (score(track, drives.truth(name), times_s) for track in (dgps, kinematic))
        yield [name, cell(score_run(name, with_base(name))), *map(cell, theirs), f"{fixed:.0%}"]


def _handicap_rows(names: list[str]) -> Iterator[list[str]]:
    for title, handicap in bases.HANDICAPS.items():
        scores = (score_run(name, run_epochs(name, bases.corrected(name, handicap), {})) for name in names)
        yield [title, *(f"{rms_cell(one)}, {one.coverage:.0%}" for one in scores)]


def main() -> int:
    header = ["drive", "no base", "base", "base, smoothed", "3D", "in ellipse", "median hpl"]
    print_table("Horizontal RMS in metres", header, _base_rows())
    print(f"\nklt, with the antenna's offset: {rms_cell(origin_score('klt'))}")
    both = score_run("tokyo", with_base("tokyo", odometry=True))
    print(f"tokyo, with base and odometry: {rms_cell(both)}, {both.coverage:.0%} in the ellipse")
    header = ["drive", "ours", "RTKLIB DGPS", "RTKLIB RTK", "of which fixed"]
    print_table("RMS / median in metres (availability)", header, _peer_rows())
    names = ["klt", "nagoya-open-sky"]
    print_table("A poor base: RMS, and the share in the ellipse", ["the base", *names], _handicap_rows(names))

    trials = {name: rtk.trial(name) for name in REQUIRED_CARRIED_M}
    header = ["drive", "fixed: largest", "withheld 30 s: RMS / largest", "shifted 3 m: largest", "windows"]
    rows = (
        [
            name,
            f"{one.followed_m.max():.3f}",
            f"{np.sqrt(np.mean(one.withheld_m**2)):.2f} / {one.withheld_m.max():.2f}",
            f"{one.shifted_m.max():.2f}",
            str(len(one.withheld_m)),
        ]
        for name, one in trials.items()
    )
    print_table("From the receiver's RTK fix, in metres", header, rows)
    header = ["drive", "RMS in the gaps", "without any fix", "in ellipse", "true fixes refused"]
    rows = ([name, *rtk.in_the_city(name)] for name in ("tokyo", "berlin", "tst2021-f9p"))
    print_table("Truth given as the RTK fix for 10 s in every 40", header, rows)

    misses = [miss for name in REQUIRED_RMS_M for miss in base_misses(name)]
    return verdict(misses + [miss for name, one in trials.items() for miss in receiver_misses(name, one)])


if __name__ == "__main__":
    sys.exit(main())
