import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from benchmarks.papers.bayesian import masks_of, settings_for
from gnss_mask.filtering.gnss_filter import GnssFilter
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import POSITION
from gnss_mask.parameters import Settings
from gnss_mask.simulation.switching_faults import simulate_run


def textbook_weights(epochs, motion, patterns, memory_s):
    """Algorithm 1 as printed: mode by mode, in covariance form. The shared filter only lends its model."""
    model = GnssFilter(motion, epochs[0])
    modes = [(np.zeros_like(model.kalman.state), model.kalman.covariance.copy())] * len(patterns)
    weights = np.full(len(patterns), 1 / len(patterns))
    for k, epoch in enumerate(epochs):
        model.predict(epoch)
        model.kalman.widen(POSITION, np.eye(3) * 0.01**2 * model.step_s)
        code, kept = model.code(), math.exp(-model.step_s / memory_s) if k else 0.0
        chain = kept * np.eye(2) + (1 - kept) * np.array([0.75, 0.25])
        before, modes, weights = (modes, weights), [], []
        for pattern in patterns:
            shares = before[1] * [chain[old, pattern].prod() for old in patterns]
            parts = list(zip(shares / shares.sum(), before[0], strict=True))
            mean = sum(w * m for w, (m, _) in parts)
            covariance = sum(w * (p + np.outer(m - mean, m - mean)) for w, (m, p) in parts)
            mean = model.kalman.transition @ mean
            covariance = (
                model.kalman.transition @ covariance @ model.kalman.transition.T + model.kalman.process_noise
            )
            error = code.innovation - code.design @ mean
            spread = code.design @ covariance @ code.design.T + np.diag(1 + 100.0 * pattern)
            gain = np.linalg.solve(spread, code.design @ covariance).T
            modes.append((mean + gain @ error, covariance - gain @ spread @ gain.T))
            weights.append(shares.sum() * multivariate_normal.pdf(error, cov=spread))
        weights = np.array(weights) / sum(weights)
        yield weights


@pytest.mark.parametrize("moving", [False, True])
def test_the_exact_form_is_the_textbook_filter(moving):
    run = simulate_run(3, moving=moving, ideal=True, duration_s=12)
    chosen = np.sort(np.argsort(~run.faulty[[0, -1]].any(axis=0), kind="stable")[:6])
    run = dataclasses.replace(run, epochs=[epoch.select(chosen) for epoch in run.epochs[::3]])
    values = settings_for("ibm", moving, min_clean=4)
    patterns = np.array([row for row in itertools.product([0, 1], repeat=6) if sum(row) <= 2])
    expected = textbook_weights(run.epochs, Settings(values).get(MotionParameters), patterns, 10.0)

    masks = masks_of(run, values)
    for mask, weights in zip(masks, expected, strict=True):
        np.testing.assert_allclose(mask.p_fault, weights @ patterns, atol=1e-4)
        np.testing.assert_array_equal(mask.masked, patterns[weights.argmax()])
        assert mask.confidence == pytest.approx(weights.max(), abs=1e-4)
    assert len({mask.masked.tobytes() for mask in masks}) > 2


@pytest.mark.parametrize(("form", "moving", "ideal"), [("printed", True, True), ("working", False, False)])
def test_pruning_to_32_of_176_modes_changes_little(form, moving, ideal):
    run = simulate_run(1, moving=moving, ideal=ideal)
    exact, pruned = (masks_of(run, settings_for("ibm", moving, form=form, max_modes=n)) for n in (176, 32))
    gap = np.abs([a.p_fault - b.p_fault for a, b in zip(exact, pruned, strict=True)])
    same = np.array([a.masked == b.masked for a, b in zip(exact, pruned, strict=True)])
    assert 0 < gap.mean() < 0.001
    assert gap.max() < 0.15
    assert same.mean() > 0.999
    assert max(mask.masked.sum() for mask in pruned) == 3
