"""Approaches A1 to A4 of the `cmc` paper, on simulated oscillating multipath and on the real drives."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks import drives
from benchmarks.papers.ablation import must_fail
from benchmarks.scoring import print_table, verdict
from gnss_mask.detectors.cmc.correction import Corrector
from gnss_mask.detectors.cmc.detector import CmcDetector
from gnss_mask.detectors.cmc.monitors import Monitors, false_alarm_probability
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.readers.truth import Truth, read_truth
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask
from gnss_mask.simulation.canyon import simulate_drive, truth_of
from gnss_mask.simulation.oscillating_multipath import oscillating_multipath
from gnss_mask.simulation.scenario import Scenario

Run = tuple[list[Epoch], Truth]

# The 3D RMS of A1 to A4 on GPS L1, from the east, north and height RMS in its tables 1 and 2.
PAPER_M = {"paper, static": (6.75, 4.93, 5.53, 4.16), "paper, walking": (8.75, 6.25, 7.63, 4.98)}
# The paper does not give its a and b.
PRINTED = {
    "form": "printed",
    "average": "simple",
    "cn0_sd_db": 1.0,
    "max_residual_m": 0,
    "variance_a_m2": 1.0,
    "variance_b_m2hz": 150.0**2,
}
STATIC_DRIVES = ("tst2020-static", "nagoya-open-sky")
SEEDS = (1, 2, 3)
SCENES = {"static": ("static", 600, "paper, static"), "walk": ("pedestrian", 300, "paper, walking")}
LEAD_IN_S = 60.0


def approaches(static: bool, several_bands: bool) -> dict[str, dict[str, object]]:
    """The paper corrects first at its static antenna, which has several bands, and else detects first."""
    preset: dict[str, object] = {"preset": "static" if static else "moving"}
    printed = {**PRINTED, **preset}
    return {
        "A1": {**printed, "cascade": "detect_only", "monitors": "none"},
        "A2": {**printed, "cascade": "detect_only"},
        "A3": {**printed, "monitors": "none"},
        "A4": {**printed, "cascade": "correct_first" if static and several_bands else "detect_first"},
        "default": preset,
    }


def solve(run: Run, values: dict[str, object], l1_only: bool = False) -> Score:
    """Least squares behind `cmc`. With `l1_only`, other bands only serve the monitors, as in the paper."""
    epochs, truth = run
    settings = Settings({"estimator": "wls", **{f"cmc.{name}": value for name, value in values.items()}})
    detector, positioner, fixes = CmcDetector(settings), Positioner(settings), []
    for epoch in filter(len, epochs):
        used = (epoch.frequency_hz == L1_HZ) | (not l1_only)
        mask = detector.detect(epoch, Mask.of(epoch, masked=~used))
        fixes.append(positioner.update(epoch.select(used), mask.select(used)))
    return score(fixes, truth, [epoch.time_s for epoch in epochs])


@cache
def simulated(motion: str, n_bands: int, seed: int, duration_s: float, reflectors: bool = True) -> Run:
    """GPS alone, at 1 Hz, as in the paper."""
    scenario = Scenario(
        seed=seed, duration_s=duration_s, motion=motion, systems="G", n_bands=n_bands, wall_height_m=0
    )
    steps = list(oscillating_multipath(scenario) if reflectors else simulate_drive(scenario))
    observer = Observer(Settings(), [record for step in steps for record in step.navigation])
    return [epoch for step in steps if (epoch := observer.observe(step.raw))], truth_of(steps)


def real(name: str) -> Run:
    """The part of a drive that has truth, after a lead-in."""
    epochs, truth = drives.epochs(name), read_truth(drives.drive(name).truth)
    times_s = np.array([epoch.time_s for epoch in epochs])
    known_s = times_s[truth.at(times_s)[1]]
    return [epoch for epoch in epochs if known_s[0] - LEAD_IN_S <= epoch.time_s <= known_s[-1]], truth


def _cells(rms_m: Sequence[float]) -> list[str]:
    return [f"{rms_m[0]:.2f}", *(f"{value:.2f} ({1 - value / rms_m[0]:.0%})" for value in rms_m[1:])]


def _scores(
    runs: Sequence[Run], static: bool, l1_only: bool = False, only: Sequence[str] = ()
) -> dict[str, list[Score]]:
    several_bands = any(epoch.frequency_hz.min() < 1.5e9 for epoch in filter(len, runs[0][0]))
    return {
        name: [solve(run, values, l1_only) for run in runs]
        for name, values in approaches(static, several_bands).items()
        if name in only or not only
    }


def _rms_m(scores: Sequence[Score]) -> float:
    return math.sqrt(np.mean([one.rms_3d_m**2 for one in scores]))


def _row(label: str, scores: dict[str, list[Score]]) -> list[str]:
    least = min(one.availability for row in scores.values() for one in row)
    return [label, *_cells([_rms_m(row) for row in scores.values()]), f"{least:.1%}"]


def _shortfall(label: str, scores: dict[str, list[Score]], approach: str, paper: str) -> list[str]:
    ours = 1 - _rms_m(scores[approach]) / _rms_m(scores["A1"])
    theirs = 1 - PAPER_M[paper][int(approach[1]) - 1] / PAPER_M[paper][0]
    return [f"{label}: {approach} gains {ours:.0%}, and the paper's {theirs:.0%}"] * (ours < theirs)


def _simulated_scores(
    scene: str, n_bands: int, l1_only: bool, only: Sequence[str] = ()
) -> dict[str, list[Score]]:
    motion, duration_s, _ = SCENES[scene]
    runs = [simulated(motion, n_bands, seed, duration_s) for seed in SEEDS]
    return _scores(runs, scene == "static", l1_only, only)


def _rows(misses: list[str]) -> Iterator[list[str]]:
    """The paper's gains are required on L1 in simulation, and of exclusion at the real static antenna."""
    for label, rms_m in PAPER_M.items():
        yield [label, *_cells(rms_m), "", ""]
    for scene, (*_, paper) in SCENES.items():
        for label, n_bands in ((f"{scene}, L1 alone", 1), (f"{scene}, L1 watched by three bands", 3)):
            scores = _simulated_scores(scene, n_bands, l1_only=True)
            misses += _shortfall(label, scores, "A3", paper) + _shortfall(label, scores, "A4", paper)
            yield _row(label, scores)
    yield _row("walk, three bands in the fix", _simulated_scores("walk", 3, l1_only=False))
    for name in sorted(drives.NAMES, key=lambda name: name not in STATIC_DRIVES):
        scores = _scores([real(name)], name in STATIC_DRIVES)
        if name == STATIC_DRIVES[0]:
            misses += _shortfall(name, scores, "A2", "paper, static")
        yield _row(name, scores)


def _without_cores() -> list[str]:
    with patch.object(Corrector, "update", lambda _, epoch, __: np.zeros(len(epoch))):
        uncorrected = _simulated_scores("walk", 1, l1_only=True, only=("A1", "A4"))
    with patch.object(Monitors, "_m_of_n", lambda _, __, keys, *___: np.zeros(len(keys), bool)):
        unwatched = _scores([real(STATIC_DRIVES[0])], static=True, only=("A1", "A2"))
    return [
        *must_fail("the correction", _shortfall("walk, L1 alone", uncorrected, "A4", "paper, walking")),
        *must_fail("the monitors", _shortfall(STATIC_DRIVES[0], unwatched, "A2", "paper, static")),
    ]


def main() -> int:
    false_alarm = f"{false_alarm_probability(10, 4, 3):.1e}"
    misses = [f"4 of 10 gives {false_alarm} false alarms, and the paper 1.1e-08"] * (false_alarm != "1.1e-08")
    print_table(
        "cmc (Pirsiavash et al.): 3D RMS of least squares in metres, and the gain on A1",
        [
            "",
            "A1 weights",
            "A2 exclusion",
            "A3 correction",
            "A4 cascade",
            "Our defaults",
            "Least availability",
        ],
        _rows(misses),
    )
    return verdict(misses + _without_cores())


if __name__ == "__main__":
    sys.exit(main())
