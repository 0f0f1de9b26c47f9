"""The eight-satellite experiment of Lesouple et al., for the `gibbs` detector."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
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

RUNS = {"working": 5, "printed": 20}  # the printed form's estimates scatter more
CASES = {"constant": (False, "telling"), "drifting": (True, "telling"), "mixed strengths": (False, "mixed")}
MIN_EXACT, MAX_ERROR = 0.95, 0.10
# The working form expects long paths, and so shrinks the first bias, which is negative, by more than that.
MAX_ERROR_IF_SHORT = 0.15
_BIASED = BIASES != 0


def run_once(form: str, seed: int, drifting: bool, strength: str = "telling") -> tuple[float, Floats, Floats]:
    """Over the biased epochs: the share that is exactly right, and the mean estimates and biases."""
    run = simulate_run(seed, drifting=drifting, strength=strength)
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


def _row(form: str, case: str, runs: Sequence[tuple[float, Floats, Floats]], misses: list[str]) -> list[str]:
    exact, estimate, true = (np.mean(column, axis=0) for column in zip(*runs, strict=True))
    error, limit = np.abs(estimate / true - 1), np.full(len(true), MAX_ERROR)
    if form == "working":
        limit[0] = MAX_ERROR_IF_SHORT
    if exact < MIN_EXACT or (error > limit).any():
        misses.append(f"{form}, {case}: {exact:.1%} exact, and a mean estimate {error.max():.1%} off")
    return [f"{form}, {case}", str(len(runs)), f"{exact:.1%}", *_cells(estimate), f"{error.max():.1%}"]


def _rows(misses: list[str]) -> Iterator[list[str]]:
    yield ["paper's biases", "100", "", *_cells(BIASES[_BIASED]), ""]
    for form, n_runs in RUNS.items():
        for case, options in CASES.items():
            yield _row(form, case, [run_once(form, seed, *options) for seed in range(n_runs)], misses)
        # A known limit of both forms, which is shown and not required.
        runs = [run_once(form, seed, False, "inverted") for seed in range(min(RUNS.values()))]
        yield _row(form, "inverted strengths", runs, [])


def main() -> int:
    misses: list[str] = []
    print_table(
        "Bernoulli-Laplace sampler (Lesouple et al.): mean estimates for satellites 3, 5 and 7",
        ["Form, biases", "Runs", "Exactly those flagged", "Code, m", "Doppler, m/s", "Worst mean is off by"],
        _rows(misses),
    )
    for form in RUNS:
        without: list[str] = []
        with patch.object(detector, "Sampler", _ByStrength):
            for case, options in CASES.items():
                _row(form, case, [run_once(form, 0, *options)], without)
        misses += must_fail(f"the {form} sampler", without)
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
