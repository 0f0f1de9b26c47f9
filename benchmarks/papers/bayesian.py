"""Tables II and III of Greiff, Di Cairano and Berntorp, for `ibm`, `vbm` and the elevation mask."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from unittest.mock import patch

import numpy as np

from benchmarks import drives, scoring
from benchmarks.papers.ablation import must_fail
from benchmarks.scoring import print_table, verdict
from gnss_mask.detectors.bayesian import ibm, wishart
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.evaluation.metrics import MaskScore, score_mask
from gnss_mask.parameters import Settings
from gnss_mask.records.mask import Mask
from gnss_mask.simulation import switching_faults as scenario

# Precision, recall and F1, by whether the antenna moves and whether the faults are as modelled.
_PAPER = {
    (False, True): {"ibm": (0.990, 0.989, 0.990), "vbm": (0.991, 0.964, 0.977)},
    (False, False): {"ibm": (0.987, 0.941, 0.963), "vbm": (0.969, 0.980, 0.974)},
    (True, True): {"ibm": (0.990, 0.990, 0.990), "vbm": (0.976, 0.986, 0.981)},
    (True, False): {"ibm": (0.990, 0.977, 0.984), "vbm": (0.992, 0.875, 0.930)},
}
_PAPER_ELEVATION = (0.745, 0.585, 0.655)
_F1_MARGIN = 0.01

# The scenario's own constants, but for vbm's memory and threshold, which were chosen on seeds from 1000.
_OWN = {
    "ibm": {"memory_s": scenario.PATTERN_S, "min_clean": scenario.MIN_CLEAN},
    "vbm": {"memory_s": 0.5, "threshold": 12.0},
}
_ELEVATION = {"detector": "threshold", "threshold.min_elevation_deg": scenario.ELEVATION_LIMIT_DEG}


def settings_for(detector: str, moving: bool, **overrides: object) -> dict[str, object]:
    """The printed form, told the scenario's noise and motion."""
    noise = {"priors": False, "code_std_m": scenario.CLEAN_STD_M, "fault_std_m": scenario.FAULT_STD_M}
    own = {"form": "printed", **noise, **_OWN[detector], **overrides}
    return {
        "detector": detector,
        "motion.horizontal_accel_mps2": scenario.MOVING_ACCEL_MPS2 * moving,
        "motion.vertical_accel_mps2": scenario.MOVING_ACCEL_MPS2 * moving,
        "motion.climb_duration_s": 1000.0,
        **{f"{detector}.{name}": value for name, value in own.items()},
    }


def masks_of(run: scenario.Run, values: dict[str, object]) -> list[Mask]:
    chain = DetectorChain(Settings(values))
    masks = [chain.detect(epoch) for epoch in run.epochs]
    if chain.n_failures:
        raise RuntimeError(chain.last_failure)
    return masks


def scores(runs: Sequence[scenario.Run], values: dict[str, object]) -> tuple[MaskScore, MaskScore]:
    """With clean satellites as the positive class, as the paper's figures have it, and with faulty ones."""
    masked = np.concatenate([mask.masked for run in runs for mask in masks_of(run, values)])
    faulty = np.concatenate([run.faulty.ravel() for run in runs])
    return score_mask(1.0 - masked, ~masked, ~faulty), score_mask(1.0 * masked, masked, faulty)


def _rows(n_runs: int, misses: list[str]) -> Iterator[list[str]]:
    for (moving, ideal), theirs in _PAPER.items():
        case = f"{'moving' if moving else 'static'}, {'ideal' if ideal else 'non-ideal'}"
        runs = [scenario.simulate_run(seed, moving=moving, ideal=ideal) for seed in range(n_runs)]
        for name, paper in theirs.items():
            clean, faulty = scores(runs, settings_for(name, moving))
            if clean.f1 < paper[2] - _F1_MARGIN:
                misses.append(f"{name}, {case}: F1 is {clean.f1:.3f}, and the paper's {paper[2]:.3f}")
            yield [f"`{name}`", case, *_cells(clean, faulty, paper)]
    yield ["elevation", "any", *_cells(*scores(runs, _ELEVATION), _PAPER_ELEVATION)]


def _cells(clean: MaskScore, faulty: MaskScore, paper: tuple[float, ...]) -> list[str]:
    pairs = zip((clean.precision, clean.recall, clean.f1), paper, strict=True)
    return [*(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in pairs), f"{faulty.f1:.3f}"]


def _printed_on_drives(name: str) -> list[str]:
    values = {"detector": name, f"{name}.form": "printed"}
    found = (scoring.score_run(drive, scoring.run(drive, values)) for drive in drives.NAMES)
    return [f"`{name}`", *map(scoring.rms_cell, found)]


def _without_cores() -> list[str]:
    """Every pattern of `ibm` expects the same noise, and `vbm` learns nothing from its residuals."""
    without: list[str] = []
    with (
        patch.object(ibm.IbmDetector, "_fault", lambda _, residual_m, __: ibm._Fault(0.0, 0 * residual_m)),
        patch.object(wishart.FullWishart, "_scatter", lambda _, residual_m, *__: np.eye(len(residual_m))),
    ):
        list(_rows(2, without))
    return [
        miss
        for name, core in (("ibm", "the fault model"), ("vbm", "the noise update"))
        for miss in must_fail(f"{core} of {name}", [one for one in without if one.startswith(name)])
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--drives", action="store_true", help="run the printed forms on real drives instead")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    if args.drives:
        print_table(
            "Horizontal RMS in metres", ["Printed form", *drives.NAMES], map(_printed_on_drives, _OWN)
        )
        return 0
    misses: list[str] = []
    print_table(
        f"Bayesian masks (Greiff et al.), {args.runs} runs; the paper's figures are in brackets",
        ["Mask", "Case", "Precision", "Recall", "F1", "F1 of faults"],
        _rows(args.runs, misses),
    )
    return verdict(misses + _without_cores())


if __name__ == "__main__":
    sys.exit(main())
