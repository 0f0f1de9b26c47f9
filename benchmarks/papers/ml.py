"""Lee and Leib's Hong Kong experiment: their test drive and signals, and training drives from elsewhere."""

from __future__ import annotations

import dataclasses
import math
import sys

import numpy as np

from benchmarks import drives
from gnss_mask.detectors.ml.activations import ACTIVATIONS
from gnss_mask.detectors.ml.model import Model
from gnss_mask.formats.tracks.truth import read_truth
from gnss_mask.gnss import signals
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.training.fitting import Recipe, scores, train
from gnss_mask.training.samples import LabelledDrive, label_drive
from gnss_mask.training.validation import Assessment, assess

TEST_DRIVE = "tst2021-m8t"
_MIN_ELEVATION_RAD = math.radians(15)
_BANDS = {"G": signals.signal_id("G01", "1C"), "C": signals.signal_id("C01", "2I")}
_RECIPES = {
    "random forest": Recipe("random-forest", paper=True),
    "AdaBoost": Recipe("adaboost", paper=True),
    "gradient boosting": Recipe("gradient-boosting", paper=True),
    "our default form": Recipe(),
}
_THEIR_GAPS = {
    ("GC", "random forest"): {"relu": 0.26, "sigmoid": 0.37},
    ("GC", "AdaBoost"): {"relu": 0.26, "sigmoid": 0.54},
    ("G", "random forest"): {"relu": 0.50, "sigmoid": 0.68},
    ("G", "AdaBoost"): {"relu": 0.61, "sigmoid": 0.76},
}
_THEIR_ACCURACY = {
    "random forest": {"G": 0.74, "C": 0.70},
    "AdaBoost": {"G": 0.77, "C": 0.70},
    "gradient boosting": {"G": 0.73, "C": 0.68},
}


def main() -> int:
    gaps = {}
    for systems, title in (("GC", "GPS and BeiDou"), ("G", "GPS alone")):
        print(
            f"\nLearned weights on {TEST_DRIVE}, {title}: share of the gap closed (the paper's in brackets)"
        )
        gaps[systems] = _experiment(systems)
    met = gaps["GC"] >= _THEIR_GAPS["GC", "AdaBoost"]["sigmoid"]
    print(
        f"\nAdaBoost with the sigmoid {'reaches' if met else 'MISSES'} the paper's figure for both systems."
    )
    return int(not met)


def _experiment(systems: str) -> float:
    """Print the table, and return the gap that AdaBoost closes with the sigmoid.

    As in the paper, training is on dense city alone, and the test has every epoch that allows a fix.
    """
    test = _labelled(TEST_DRIVE, systems, min_satellites=4)
    solvable = [sample for sample in test.samples if len(sample.system) >= sample.problem.design.shape[1]]
    test = dataclasses.replace(test, samples=solvable)
    elsewhere = [name for name in drives.NAMES if drives.drive(name).place != drives.drive(TEST_DRIVE).place]
    labelled = [_labelled(name, systems) for name in elsewhere]
    cities = [drive for drive in labelled if drives.drive(drive.name).is_city]

    _print_row("", [*ACTIVATIONS, "steepness", *(f"accuracy {system}" for system in systems)])
    results = {
        name: _print_result(name, train(cities, recipe), recipe, test, systems)
        for name, recipe in _RECIPES.items()
    }
    recipe = _RECIPES["AdaBoost"]
    ends = _print_result("AdaBoost, all places", train(labelled, recipe), recipe, test, systems)
    print(
        f"Trained on {' and '.join(drive.name for drive in cities)}. {ends.n_epochs} epochs; "
        f"3D RMS {ends.plain_m:.1f} m with equal weights and {ends.best_m:.1f} m with the best subset."
    )
    return results["AdaBoost"].gap_closed


def _labelled(name: str, systems: str, min_satellites: int = 5) -> LabelledDrive:
    epochs = (_papers_signals(epoch, systems) for epoch in drives.epochs(name))
    return label_drive(name, epochs, read_truth(drives.drive(name).truth), min_satellites)


def _papers_signals(epoch: Epoch, systems: str) -> Epoch:
    bands = signals.band_of(np.array([_BANDS[system] for system in systems]))
    wanted = np.isin(signals.band_of(epoch.signal_id), bands)
    return epoch.select(wanted & (epoch.elevation_rad >= _MIN_ELEVATION_RAD))


def _print_result(name: str, model: Model, recipe: Recipe, test: LabelledDrive, systems: str) -> Assessment:
    theirs = _THEIR_GAPS.get((systems, name), {})
    results = {activation: assess(model, test, recipe, activation) for activation in ACTIVATIONS}
    cells = [_beside(one.gap_closed, theirs.get(key), ".0%") for key, one in results.items()]
    cells.append(f"{model.steepness:g}")
    for system in systems if recipe.paper else "":
        cells.append(
            _beside(_accuracy(model, test, system), _THEIR_ACCURACY.get(name, {}).get(system), ".2f")
        )
    _print_row(name, cells)
    return results["sigmoid"]


def _accuracy(model: Model, test: LabelledDrive, system: str) -> float:
    right = [
        ((scores(model, sample) > 0.5) == sample.in_best_subset)[sample.system == ord(system)]
        for sample in test.samples
        if len(sample.system) > 4
    ]
    return float(np.concatenate(right).mean())


def _beside(ours: float, theirs: float | None, style: str) -> str:
    return format(ours, style) + ("" if theirs is None else f" ({theirs:{style}})")


def _print_row(label: str, cells: list[str]) -> None:
    print(f"{label:20}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


if __name__ == "__main__":
    sys.exit(main())
