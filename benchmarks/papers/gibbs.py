"""The eight-satellite experiment of Lesouple et al., for the `gibbs` detector."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.scoring import print_table, verdict
from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.gnss.constants import Floats
from gnss_mask.simulation.three_biases import BIASED_EPOCHS, BIASES, simulate_run

RUNS = {"working": 100, "printed": 20}
MIN_EXACT, MAX_ERROR = 0.95, 0.10
_BIASED = BIASES != 0


def run_once(form: str, seed: int, drifting: bool) -> tuple[float, Floats, Floats]:
    """Over the biased epochs: the share that is exactly right, and the mean estimates and biases."""
    run = simulate_run(seed, drifting=drifting)
    config = Config({"detector": "gibbs", "gibbs.form": form, "gibbs.seed": seed})
    chain = DetectorChain(config.settings("mask_node"))
    masks = [chain.detect(epoch) for epoch in run.epochs[: BIASED_EPOCHS.stop]][BIASED_EPOCHS]
    if chain.n_failures:
        raise RuntimeError(chain.last_failure)
    estimate = np.array([[mask.correction_m, mask.doppler_correction_mps] for mask in masks])
    exact = (estimate.any(axis=1) == _BIASED.any(axis=0)).all(axis=1)
    return exact.mean(), estimate.mean(axis=0)[_BIASED], run.bias[BIASED_EPOCHS].mean(axis=0)[_BIASED]


def _cells(biases: Floats) -> list[str]:
    return [", ".join(f"{bias:.1f}" for bias in row) for row in biases.reshape(2, -1)]


def _rows(misses: list[str]) -> Iterator[list[str]]:
    yield ["paper's biases", "100", "", *_cells(BIASES[_BIASED]), ""]
    for form, n_runs in RUNS.items():
        for drifting in (False, True):
            label = f"{form}, {'drifting' if drifting else 'constant'}"
            runs = [run_once(form, seed, drifting) for seed in range(n_runs)]
            exact, estimate, true = (np.mean(column, axis=0) for column in zip(*runs, strict=True))
            error = np.abs(estimate / true - 1).max()
            if form == "working" and (exact < MIN_EXACT or error > MAX_ERROR):
                misses.append(f"{label}: {exact:.1%} exact, and a mean estimate {error:.1%} off")
            yield [label, str(n_runs), f"{exact:.1%}", *_cells(estimate), f"{error:.1%}"]


def main() -> int:
    misses: list[str] = []
    print_table(
        "Bernoulli-Laplace sampler (Lesouple et al.): mean estimates for satellites 3, 5 and 7",
        ["Form, biases", "Runs", "Exactly those flagged", "Code, m", "Doppler, m/s", "Worst mean is off by"],
        _rows(misses),
    )
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
