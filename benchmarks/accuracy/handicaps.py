"""The default pipeline on the real drives made harder: with a plainer receiver, and started on the way."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np

from benchmarks import drives
from benchmarks.aids.odometry_runs import with_odometry
from benchmarks.guard import ERROR, RELIABILITY, SHARE, Guard, argument_parser
from benchmarks.scoring import pooled, print_table, run_epochs
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.records.epoch import Epoch

_NAMES = ("tst2019", "tst2021-f9p", "tst2021-m8t", "klt", "berlin", "beijing")  # those that move
_QUICK_NAMES = ("tst2021-m8t",)
_N_STARTS = 7
_START_S = 90.0


def _score(name: str, epochs: Sequence[Epoch], fed: Sequence[Epoch]) -> Score:
    """At the receiver's `epochs`. What is `fed` may have odometry, and stand-ins for missing ones."""
    times_s = {epoch.time_s for epoch in epochs}
    fixes = (result.fix for result in run_epochs(name, fed, {}) if result.epoch.time_s in times_s)
    return score(fixes, drives.truth(name), sorted(times_s))


def gps_l1_alone(name: str) -> Score:
    epochs = [
        epoch.select((signals.system_of(epoch.signal_id) == signals.GPS) & (epoch.frequency_hz == L1_HZ))
        for epoch in drives.epochs(name)
    ]
    return _score(name, epochs, epochs)


def late_starts(name: str, *, odometry: bool = False) -> list[Score]:
    """Short runs that start at even steps through the part with truth."""
    epochs, truth_s = drives.epochs(name), drives.truth(name).track.time_s
    truth_s = truth_s[(truth_s >= epochs[0].time_s) & (truth_s <= epochs[-1].time_s)]
    parts = [
        [epoch for epoch in epochs if 0 <= epoch.time_s - part[0] < _START_S]
        for part in np.array_split(truth_s, _N_STARTS + 2)[1:-1]
    ]
    return [_score(name, part, with_odometry(name, part) if odometry else part) for part in parts]


def _cells(guard: Guard, case: str, scores: Sequence[Score]) -> list[str]:
    n_fixes = [one.n_fixes for one in scores]
    squares_m2 = np.average([[one.rms_m**2, one.rms_3d_m**2] for one in scores], axis=0, weights=n_fixes)
    rms_m, rms_3d_m = np.sqrt(squares_m2)
    availability, coverage, bounded = (pooled(scores, x) for x in ("availability", "coverage", "within_hpl"))
    guard.add(case, ERROR, rms_m=rms_m, rms_3d_m=rms_3d_m)
    guard.add(case, RELIABILITY, availability=availability, within_hpl=bounded)
    guard.add(case, SHARE, coverage=coverage)
    return [f"{availability:.1%}", f"{rms_m:.1f}", f"{rms_3d_m:.1f}", f"{coverage:.0%}", f"{bounded:.1%}"]


def _late_row(guard: Guard, name: str, *, odometry: bool) -> list[str]:
    label = f"{name}, with odometry" if odometry else name
    case, scores = f"{label}, late starts", late_starts(name, odometry=odometry)
    cells, worst = _cells(guard, case, scores), min(one.coverage for one in scores)
    guard.add(case, SHARE, worst_coverage=worst)
    return [label, *cells, f"{worst:.0%}"]


def main() -> int:
    args = argument_parser(__doc__).parse_args()
    guard, names = Guard("accuracy.handicaps"), _QUICK_NAMES if args.quick else _NAMES
    header = ["Availability", "RMS", "3D RMS", "In the 95% ellipse", "Within `hpl_m`"]
    print_table(
        "Errors in metres",
        ["GPS L1 alone", *header],
        ([name, *_cells(guard, f"{name}, GPS L1 alone", [gps_l1_alone(name)])] for name in names),
    )
    print_table(
        "Errors in metres",
        ["Late starts", *header, "In the ellipse, worst start"],
        (
            _late_row(guard, name, odometry=odometry)
            for odometry in (False, True)
            for name in names
            if not odometry or drives.drive(name).odometry
        ),
    )
    return guard.verdict(whole=not args.quick, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
