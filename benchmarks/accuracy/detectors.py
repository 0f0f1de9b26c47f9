"""Every detector, with default settings and the default estimator, on the real drives."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import cache

from scipy.stats import gmean

from benchmarks import drives
from benchmarks.fitting.held_out import model_without
from benchmarks.guard import ERROR, SHARE, Guard, argument_parser
from benchmarks.scoring import guarded_rms_cell, pooled, print_table, rms_cell, run, score_nlos, score_run
from gnss_mask.evaluation.metrics import Score

DETECTORS = (
    "none", "threshold", "mixture", "ibm", "vbm", "gibbs", "pf", "raim", "ekf_fde", "cmc", "ml",
    "cmc,mixture", "ml,mixture",
)  # fmt: skip
_QUICK_DRIVES = ("tst2019",)
_TRACKING = ("ibm", "vbm", "gibbs", "pf")  # these judge by a filter of their own, which could lose its way
_MIN_TRACKING_AVAILABILITY = 0.99
_MAX_OPEN_SKY_COST = 1.2  # against `none`, where there is little to mask
_POSITION_FREE = ("cmc", "ml")  # these judge a code without a position, and must cost no fix


@cache
def _scores(detector: str, name: str) -> tuple[Score, float | None]:
    """The fixes' score, and F1 where there are labels. `ml` gets a model that never saw the drive's place."""
    drive = drives.drive(name)
    model = {"ml.model": str(model_without(drive.place))} if "ml" in detector.split(",") else {}
    results = run(name, {"detector": detector, **model})
    return score_run(name, results), score_nlos(results).f1 if name == "berlin" else None


def _score(detector: str, name: str) -> Score:
    return _scores(detector, name)[0]


def _cell(guard: Guard, detector: str, name: str) -> str:
    case, one, unmasked = f"{detector} on {name}", _score(detector, name), _score("none", name)
    if detector in _TRACKING:
        allowed = 1.0 if drives.drive(name).is_city else _MAX_OPEN_SKY_COST
        guard.require(f"{case}: RMS over that of none", one.rms_m / unmasked.rms_m, below=allowed)
        guard.require(f"{case}: availability", one.availability, at_least=_MIN_TRACKING_AVAILABILITY)
    if detector in _POSITION_FREE:
        guard.require(f"{case}: the number of fixes", one.n_fixes, at_least=unmasked.n_fixes)
    return guarded_rms_cell(guard, case, one)


def _row(guard: Guard, detector: str) -> list[str]:
    cells = [_cell(guard, detector, name) for name in drives.NAMES]
    coverage = pooled([_score(detector, name) for name in drives.NAMES], "coverage")
    _, f1 = _scores(detector, "berlin")
    guard.add(detector, SHARE, coverage=coverage, nlos_f1=f1)
    return [f"`{detector}`", *cells, f"{coverage:.0%}", f"{f1:.2f}"]


def _moving_city_rows(guard: Guard, detectors: Sequence[str]) -> Iterator[list[str]]:
    every = (*drives.NAMES, *drives.MORE_NAMES)
    names = [name for name in every if drives.drive(name).is_city and name != "tst2020-static"]
    first = [name for name in names if name in drives.NAMES]  # the table before has guarded these
    for name in names:
        cells = (
            rms_cell(_score(one, name)) if name in first else _cell(guard, one, name)
            for one in ("none", *detectors)
        )
        yield [name, *cells]
    for group in (first, names):
        unmasked_m = gmean([_score("none", name).rms_m for name in group])
        row = [f"geometric mean of the first {len(group)}", f"{unmasked_m:.2f}"]
        for detector in detectors:
            case = f"{detector} on {len(group)} moving city drives"
            mean_m = gmean([_score(detector, name).rms_m for name in group])
            gain = 1 - mean_m / unmasked_m
            guard.add(case, ERROR, mean_rms_m=mean_m)
            guard.add(case, SHARE, gain=gain)
            row.append(f"{mean_m:.2f}, {gain:.0%} better")
        yield row


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("detectors", nargs="*", default=DETECTORS)
    args = parser.parse_args()
    guard, title = Guard("accuracy.detectors"), "Horizontal RMS in metres"
    if args.quick:
        rows = ([f"`{one}`", *(_cell(guard, one, name) for name in _QUICK_DRIVES)] for one in args.detectors)
        print_table(title, ["Detector", *_QUICK_DRIVES], rows)
        return guard.verdict(whole=False, record=args.record)
    header = ["Detector", *drives.NAMES, "In the 95% ellipse", "NLOS F1"]
    print_table(title, header, (_row(guard, detector) for detector in args.detectors))
    if compared := [detector for detector in _POSITION_FREE if detector in args.detectors]:
        print_table(
            "The moving city drives: horizontal RMS in metres",
            ["Drive", "`none`", *(f"`{detector}`" for detector in compared)],
            _moving_city_rows(guard, compared),
        )
    return guard.verdict(whole=args.detectors == DETECTORS, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
