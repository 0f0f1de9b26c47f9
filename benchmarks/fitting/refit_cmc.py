"""Refit the coefficients of `cmc`'s fault probability, and score each place under a fit that left it out."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from benchmarks import drives
from benchmarks.scoring import print_table, rms_cell, run, score_run, verdict
from gnss_mask.detectors.cmc import probability
from gnss_mask.detectors.cmc.detector import CmcDetector
from gnss_mask.evaluation.metrics import score_mask
from gnss_mask.filtering.noise.nominal import NoiseModel
from gnss_mask.filtering.snapshot import Snapshot
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.parameters import Settings
from gnss_mask.records.mask import Mask
from gnss_mask.training.samples import code_errors_m

_MAX_DRIFT = 0.02  # of a probability, on average, between the coefficients in use and the fit


@cache
def labelled(name: str) -> tuple[Floats, Bools, Bools]:
    """Of each signal with truth: its clues as a row, whether it is faulty, and whether `cmc` masks it."""
    epochs = list(filter(len, drives.epochs(name)))
    positions_m = drives.truth(name).positions_m(np.array([epoch.time_s for epoch in epochs]))
    detector, noise_model, rows = CmcDetector(Settings()), NoiseModel(), []
    for epoch, true_m in zip(epochs, positions_m, strict=True):
        mask, noise = detector.detect(epoch, Mask.of(epoch)), noise_model.update(epoch)
        if np.isfinite(true_m).all():
            error_m = code_errors_m(Snapshot.of(epoch, noise, true_m), np.zeros(3), np.ones(len(epoch), bool))
            rows.append((detector.clues.T, np.abs(error_m) > probability.FAULT_M, mask.masked))
    clues, faulty, masked = map(np.concatenate, zip(*rows, strict=True))
    return clues, faulty, masked


def fit(names: Sequence[str]) -> Floats:
    """Each drive counts the same, however many signals it has."""
    clues, faulty, _ = zip(*map(labelled, names), strict=True)
    weight = np.concatenate([np.full(len(one), 1e4 / len(one)) for one in faulty])
    regression = LogisticRegression(fit_intercept=False, max_iter=1000)
    return regression.fit(np.concatenate(clues), np.concatenate(faulty), weight).coef_[0].round(2)


def _row(name: str) -> list[str]:
    place = drives.drive(name).place
    left_out = fit([other for other in drives.NAMES if drives.drive(other).place != place])
    clues, faulty, masked = labelled(name)
    auc = score_mask(expit(clues @ left_out), masked, faulty).auc
    in_use = score_run(name, run(name, {"detector": "cmc"}))
    with patch.object(probability, "COEFFICIENTS", left_out):
        unseen = score_run(name, run(name, {"detector": "cmc"}))
    return [
        name,
        f"{faulty.mean():.0%}",
        f"{masked.mean():.0%}",
        f"{auc:.2f}",
        rms_cell(in_use),
        rms_cell(unseen),
    ]


def _coefficient_rows(fitted: Floats) -> Iterator[list[str]]:
    for label, values in (("in use", probability.COEFFICIENTS), ("refitted", fitted)):
        yield [label, *(f"{value:.2f}" for value in values)]


def main() -> int:
    fitted = fit(drives.NAMES)
    print_table("Log odds of a faulty code", ["", *probability.CLUES], _coefficient_rows(fitted))
    print_table(
        "Shares of the signals, and horizontal RMS in metres",
        ["Drive", "Faulty", "Masked", "AUC, place left out", "RMS", "RMS, place left out"],
        map(_row, drives.NAMES),
    )
    clues = np.concatenate([labelled(name)[0] for name in drives.NAMES])
    drift = np.abs(expit(clues @ fitted) - expit(clues @ probability.COEFFICIENTS)).mean()
    return verdict([f"the probabilities in use are {drift:.3f} from the fit's"] * int(drift > _MAX_DRIFT))


if __name__ == "__main__":
    sys.exit(main())
