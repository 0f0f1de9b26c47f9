"""The default pipeline on the real drives made harder: with a plainer receiver, and started on the way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from benchmarks import drives
from benchmarks.scoring import pooled, print_table, run_epochs
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.formats.tracks.truth import read_truth
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.gnss.epoch import Epoch

_NAMES = ("tst2019", "tst2021-f9p", "tst2021-m8t", "klt", "berlin", "beijing")  # those that move
_N_STARTS = 7
_START_S = 90.0


def _score(name: str, epochs: Sequence[Epoch]) -> Score:
    fixes = (result.fix for result in run_epochs(name, epochs, {}))
    return score(fixes, read_truth(drives.drive(name).truth), [epoch.time_s for epoch in epochs])


def gps_l1_alone(name: str) -> Score:
    epochs = [
        epoch.select((signals.system_of(epoch.signal_id) == signals.GPS) & (epoch.frequency_hz == L1_HZ))
        for epoch in drives.epochs(name)
    ]
    return _score(name, epochs)


def late_starts(name: str) -> list[Score]:
    """Short runs that start at even steps through the part with truth."""
    epochs, truth_s = drives.epochs(name), read_truth(drives.drive(name).truth).track.time_s
    truth_s = truth_s[(truth_s >= epochs[0].time_s) & (truth_s <= epochs[-1].time_s)]
    return [
        _score(name, [epoch for epoch in epochs if 0 <= epoch.time_s - start_s < _START_S])
        for start_s in (part[0] for part in np.array_split(truth_s, _N_STARTS + 2)[1:-1])
    ]


def _cells(scores: Sequence[Score]) -> list[str]:
    n_fixes = [one.n_fixes for one in scores]
    squares_m2 = np.average([[one.rms_m**2, one.rms_3d_m**2] for one in scores], axis=0, weights=n_fixes)
    return [
        f"{pooled(scores, 'availability'):.1%}",
        *(f"{rms_m:.1f}" for rms_m in np.sqrt(squares_m2)),
        f"{pooled(scores, 'coverage'):.0%}",
        f"{pooled(scores, 'within_hpl'):.1%}",
    ]


def _starts_row(name: str) -> list[str]:
    scores = late_starts(name)
    return [name, *_cells(scores), f"{min(one.coverage for one in scores):.0%}"]


def main() -> None:
    header = ["Availability", "RMS", "3D RMS", "In the 95% ellipse", "Within `hpl_m`"]
    print_table(
        "Errors in metres", ["GPS L1 alone", *header], ([n, *_cells([gps_l1_alone(n)])] for n in _NAMES)
    )
    print_table(
        "Errors in metres", ["Late starts", *header, "In the ellipse, worst start"], map(_starts_row, _NAMES)
    )


if __name__ == "__main__":
    main()
