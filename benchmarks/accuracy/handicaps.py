"""The default pipeline on the real drives made harder: with a plainer receiver, and started on the way."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np

from benchmarks import drives
from benchmarks.aids.odometry_runs import with_odometry
from benchmarks.scoring import pooled, print_table, run_epochs, verdict
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.records.epoch import Epoch

_NAMES = ("tst2019", "tst2021-f9p", "tst2021-m8t", "klt", "berlin", "beijing")  # those that move
_FIRST_RELEASE_M = dict(zip(_NAMES, (4.0, 2.4, 7.5, 1.5, 6.1, 20.2), strict=True))  # of the late starts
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


def pooled_rms_m(scores: Sequence[Score]) -> float:
    return float(np.sqrt(np.mean(np.concatenate([one.horizontal_m for one in scores]) ** 2)))


def _cells(scores: Sequence[Score]) -> list[str]:
    n_fixes = [one.n_fixes for one in scores]
    squares_m2 = np.average([[one.rms_m**2, one.rms_3d_m**2] for one in scores], axis=0, weights=n_fixes)
    return [
        f"{pooled(scores, 'availability'):.1%}",
        *(f"{rms_m:.1f}" for rms_m in np.sqrt(squares_m2)),
        f"{pooled(scores, 'coverage'):.0%}",
        f"{pooled(scores, 'within_hpl'):.1%}",
    ]


def main() -> int:
    header = ["Availability", "RMS", "3D RMS", "In the 95% ellipse", "Within `hpl_m`"]
    print_table(
        "Errors in metres", ["GPS L1 alone", *header], ([n, *_cells([gps_l1_alone(n)])] for n in _NAMES)
    )
    alone = {name: late_starts(name) for name in _NAMES}
    aided = {name: late_starts(name, odometry=True) for name in _NAMES if drives.drive(name).odometry}
    print_table(
        "Errors in metres",
        ["Late starts", *header, "In the ellipse, worst start"],
        (
            [name + label, *_cells(scores), f"{min(one.coverage for one in scores):.0%}"]
            for label, runs in (("", alone), (", with odometry", aided))
            for name, scores in runs.items()
        ),
    )
    misses = []
    for label, runs in (("alone", alone), ("with odometry", aided)):
        mean_m = np.mean([pooled_rms_m(scores) for scores in runs.values()])
        limit_m = 0.75 * np.mean([_FIRST_RELEASE_M[name] for name in runs])
        print(f"\nLate starts {label}: {mean_m:.2f} m on average, of an allowed {limit_m:.2f} m")
        misses += [f"late starts {label}"] * (not mean_m <= limit_m)
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
