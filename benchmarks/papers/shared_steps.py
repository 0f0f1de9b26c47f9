"""How much of each method's accuracy comes from the steps that it shares with `mixture`."""

from __future__ import annotations

import sys
from unittest.mock import patch

import numpy as np

from benchmarks import drives
from benchmarks.fitting.held_out import model_without
from benchmarks.scoring import print_table, rms_cell, run, score_fixes, score_run
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.filtering.faults.mixture import Mixture
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Floats
from gnss_mask.parameters import Settings

METHODS = ("ibm", "vbm", "gibbs", "pf", "cmc", "ml")
DRIVE = "berlin"


def _all_clean(mixture: Mixture, *_: object, **__: object) -> tuple[Floats, Floats]:
    ones = np.ones(len(mixture.innovation))
    return ones, ones


def _row(method: str) -> list[str]:
    """The steps are taken from the detector alone: the estimator stays whole."""
    values = {"detector": method}
    if method == "ml":
        values["ml.model"] = str(model_without(drives.drive(DRIVE).place))
    chain, positioner, epochs = DetectorChain(Settings(values)), Positioner(Settings()), drives.epochs(DRIVE)
    with patch.object(Mixture, "judge", _all_clean), patch.object(Tracker, "use_range_changes"):
        masks = [chain.detect(epoch) for epoch in epochs]
    if chain.n_failures:
        raise RuntimeError(chain.last_failure)
    without = score_fixes(DRIVE, map(positioner.update, epochs, masks))
    return [f"`{method}`", rms_cell(score_run(DRIVE, run(DRIVE, values))), rms_cell(without)]


def main() -> int:
    header = ["Detector", "As shipped", "Without the shared steps"]
    print_table(f"Horizontal RMS in metres on {DRIVE}", header, map(_row, METHODS))
    return 0


if __name__ == "__main__":
    sys.exit(main())
