"""The eight-satellite experiment of Lesouple et al., for the `gibbs` detector."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from benchmarks.papers.ablation import must_fail
from benchmarks.scoring import print_table, verdict
from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.detectors.gibbs import detector
from gnss_mask.detectors.gibbs.sampler import BiasModel, Samples
from gnss_mask.gnss.constants import Floats
from gnss_mask.simulation.three_biases import BIASED_EPOCHS, BIASES, simulate_run

RUNS = 10
FORMS = ("working", "printed")
CASES = {"constant": (False, False), "drifting": (True, False), "misleading": (False, True)}
MIN_EXACT, MAX_ERROR = 0.95, 0.10
_BIASED = BIASES != 0


def run_once(form: str, seed: int, drifting: bool, misleading: bool = False) -> tuple[float, Floats, Floats]:
    """Over the biased epochs: the share that is exactly right, and the mean estimates and biases."""
    run = simulate_run(seed, drifting=drifting, misleading=misleading)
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


class _ByStrength:
    """Stands in for the sampler: a weak or low channel is biased, by its innovation."""

    def __init__(self, model: BiasModel, *_: object) -> None:
        self._model = model

    def run(self, *_: int) -> Samples:
        biased = self._model.weight[None] < 0.48
        return Samples(biased, 1.0 * biased, biased * self._model.measured.innovation)


def _rows(n_runs: int, misses: list[str]) -> Iterator[list[str]]:
    yield ["paper's biases", "", *_cells(BIASES[_BIASED]), ""]
    for form in FORMS:
        for case, options in CASES.items():
            runs = [run_once(form, seed, *options) for seed in range(n_runs)]
            exact, estimate, true = (np.mean(column, axis=0) for column in zip(*runs, strict=True))
            error = np.abs(estimate / true - 1).max()
            if exact < MIN_EXACT or error > MAX_ERROR:
                misses.append(f"{form}, {case}: {exact:.1%} exact, and a mean estimate {error:.1%} off")
            yield [f"{form}, {case}", f"{exact:.1%}", *_cells(estimate), f"{error:.1%}"]


def main() -> int:
    misses: list[str] = []
    print_table(
        f"Bernoulli-Laplace sampler (Lesouple et al.), {RUNS} runs: mean estimates for satellites 3, 5 and 7",
        ["Form, biases", "Exactly those flagged", "Code, m", "Doppler, m/s", "Worst mean is off by"],
        _rows(RUNS, misses),
    )
    without: list[str] = []
    with patch.object(detector, "Sampler", _ByStrength):
        list(_rows(2, without))
    for form in FORMS:
        misses += must_fail(f"the {form} sampler", [miss for miss in without if miss.startswith(form)])
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
