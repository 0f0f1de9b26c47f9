"""Every detector, with default settings and the default estimator, on the real drives."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks import drives
from benchmarks.cost.speed import epoch_costs_ms, steps_with
from benchmarks.fitting.held_out import model_without
from benchmarks.scoring import pooled, print_table, rms_cell, run, score_nlos, score_run, verdict
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.evaluation.metrics import Score
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.records.epoch import Epoch

DETECTORS = (
    "none", "threshold", "mixture", "ibm", "vbm", "gibbs", "pf", "raim", "ekf_fde", "cmc", "ml",
    "cmc,mixture", "ml,mixture",
)  # fmt: skip
_MAX_P99_MS = {"vbm": 5, "ibm": 20, "pf": 20, "gibbs": 50, "cmc": 3, "ml": 3}
_MUST_BEAT_NONE, _MUST_KEEP_FIXES = ("ibm", "vbm", "gibbs", "pf"), ("cmc", "ml")
_N_SIGNALS = 64
_MIN_GAIN = {"cmc": 0.30, "ml": 0.60}  # on `none`, in the geometric mean over the moving city drives


def _values(detector: str, name: str) -> dict[str, str]:
    """`ml` gets a model that never saw the drive's place."""
    model = {"ml.model": str(model_without(drives.drive(name).place))} if "ml" in detector.split(",") else {}
    return {"detector": detector, **model}


def _city_epochs() -> list[Epoch]:
    """Simulated epochs of exactly 64 signals, some of them reflected."""
    steps = steps_with(255, wall_height_m=20.0, duration_s=600.0)
    observer = Observer(Settings(), steps[0].navigation)
    epochs = [epoch for step in steps if (epoch := observer.observe(step.raw)) and len(epoch) >= _N_SIGNALS]
    return [epoch.select(np.sort(np.argsort(-epoch.elevation_rad)[:_N_SIGNALS])) for epoch in epochs]


def _p99_ms(detector: str, epochs: list[Epoch]) -> float:
    return float(
        np.percentile(epoch_costs_ms(DetectorChain(Settings({"detector": detector})).detect, epochs), 99)
    )


def drive_misses(detector: str, name: str, one: Score, unmasked: Score) -> list[str]:
    limit_m = unmasked.rms_m * (1.0 if drives.drive(name).is_city else 1.2)
    missed = (detector in _MUST_BEAT_NONE and (one.availability < 0.99 or one.rms_m >= limit_m)) or (
        detector in _MUST_KEEP_FIXES and one.n_fixes < unmasked.n_fixes
    )
    return [f"{detector} on {name}: {rms_cell(one)} against {rms_cell(unmasked)} for none"] * missed


def _moving_city_rows(known: dict[tuple[str, str], Score], misses: list[str]) -> Iterator[list[str]]:
    every = (*drives.NAMES, *drives.MORE_NAMES)
    names = [name for name in every if drives.drive(name).is_city and name != "tst2020-static"]
    detectors, rms_m = ("none", *_MIN_GAIN), {}
    for name in names:
        scores = [
            known.get((one, name)) or score_run(name, run(name, _values(one, name))) for one in detectors
        ]
        rms_m[name] = [one.rms_m for one in scores]
        yield [name, *map(rms_cell, scores)]
    for group in ([name for name in names if name in drives.NAMES], names):
        unmasked_m, *means_m = np.exp(np.log([rms_m[name] for name in group]).mean(axis=0))
        cells = [f"geometric mean of the first {len(group)}", f"{unmasked_m:.2f}"]
        for (detector, needed), mean_m in zip(_MIN_GAIN.items(), means_m, strict=True):
            cells.append(f"{mean_m:.2f}, {(gain := 1 - mean_m / unmasked_m):.0%} better")
            if gain < needed:
                misses.append(
                    f"{detector} gains {gain:.1%} on {len(group)} moving city drives, not {needed:.0%}"
                )
        yield cells


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=DETECTORS)
    epochs, misses = _city_epochs(), []
    unmasked = {name: score_run(name, run(name, {"detector": "none"})) for name in drives.NAMES}

    known = {("none", name): one for name, one in unmasked.items()}

    def row(detector: str) -> list[str]:
        results = {name: run(name, _values(detector, name)) for name in drives.NAMES}
        scores = {name: score_run(name, results[name]) for name in drives.NAMES}
        known.update({(detector, name): one for name, one in scores.items()})
        p99_ms = _p99_ms(detector, epochs)
        for name, one in scores.items():
            misses.extend(drive_misses(detector, name, one, unmasked[name]))
        if p99_ms > _MAX_P99_MS.get(detector, np.inf):
            misses.append(f"{detector} takes {p99_ms:.1f} ms")
        return [
            f"`{detector}`",
            *map(rms_cell, scores.values()),
            f"{pooled(list(scores.values()), 'coverage'):.0%}",
            f"{score_nlos(results['berlin']).f1:.2f}",
            f"{p99_ms:.1f}",
        ]

    print_table(
        f"Horizontal RMS in metres; ms: 99th percentile of {len(epochs)} epochs of {_N_SIGNALS} signals",
        ["Detector", *drives.NAMES, "In the 95% ellipse", "NLOS F1", "ms"],
        map(row, parser.parse_args().detectors),
    )
    print_table(
        "The moving city drives: horizontal RMS in metres",
        ["Drive", "`none`", *(f"`{detector}`" for detector in _MIN_GAIN)],
        _moving_city_rows(known, misses),
    )
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
