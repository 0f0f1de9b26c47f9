"""Approaches A1 to A4 of the `cmc` paper, on simulated oscillating multipath and on the real drives."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks import drives
from gnss_mask.detectors.cmc.detector import CmcDetector
from gnss_mask.detectors.cmc.monitors import false_alarm_probability
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.formats.tracks.truth import Truth, read_truth
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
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
    "max_residual_m": 0,
    "variance_a_m2": 1.0,
    "variance_b_m2hz": 150.0**2,
}
STATIC_DRIVES = ("tst2020-static", "nagoya-open-sky")
SEEDS = (1, 2, 3)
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


def print_row(name: str, rms_m: Sequence[float], availability: str = "") -> None:
    cells = [f"{rms_m[0]:.2f}", *(f"{value:.2f} ({1 - value / rms_m[0]:.0%})" for value in rms_m[1:])]
    print("|", " | ".join([name, *cells, *[""] * (5 - len(cells)), availability]), "|", flush=True)


def compare(name: str, runs: Sequence[Run], static: bool, l1_only: bool = False) -> None:
    several_bands = any(epoch.frequency_hz.min() < 1.5e9 for epoch in filter(len, runs[0][0]))
    scores = [
        [solve(run, values, l1_only) for run in runs] for values in approaches(static, several_bands).values()
    ]
    rms_m = [math.sqrt(np.mean([one.rms_3d_m**2 for one in row])) for row in scores]
    shares = sorted({f"{np.mean([one.availability for one in row]):.1%}" for row in scores})
    print_row(name, rms_m, ", ".join(shares))


def main() -> None:
    print(f"cmc: false alarms of 4 of 10 at 3 SD: {false_alarm_probability(10, 4, 3):.1e} (paper: 1.1e-08)")
    print("3D RMS of least squares in metres, and the gain on A1\n")
    print("| | A1 weights | A2 exclusion | A3 correction | A4 cascade | our defaults | availability |")
    print("|---" * 7 + "|")
    for name, rms_m in PAPER_M.items():
        print_row(name, rms_m)
    for motion, duration_s in ("static", 1200), ("pedestrian", 300):
        one, three = ([simulated(motion, n, seed, duration_s) for seed in SEEDS] for n in (1, 3))
        compare(f"{motion}, L1 alone", one, motion == "static")
        compare(f"{motion}, L1 watched by three bands", three, motion == "static", l1_only=True)
        compare(f"{motion}, three bands in the fix", three, motion == "static")
    clean = [simulated("pedestrian", 3, seed, 300, reflectors=False) for seed in SEEDS]
    compare("the last without reflectors", clean, static=False)
    for name in sorted(drives.NAMES, key=lambda name: name not in STATIC_DRIVES):
        compare(name, [real(name)], name in STATIC_DRIVES)


if __name__ == "__main__":
    main()
