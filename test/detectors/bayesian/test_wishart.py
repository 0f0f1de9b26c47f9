import math

import numpy as np
import pytest
from scipy.stats import invgamma, invwishart

from gnss_mask.detectors.bayesian.wishart import DiagonalWishart, FullWishart
from gnss_mask.filtering.kalman.linear import Measurements

NO_STATE = np.zeros((1, 1))


def feed(noise, residual_m, kept=0.9, ids=None):
    ones = np.ones(len(residual_m))
    noise.predict(np.arange(len(ones)) if ids is None else ids, kept, 1.0, ones, ones)
    noise.absorb(residual_m, ones[:, None], NO_STATE)


def differences(n, reference):
    return np.array([np.eye(n)[reference] - np.eye(n)[i] for i in range(n) if i != reference])


def printed_posterior(noise, residuals_m, operator, kept=0.9):
    """Equation 20 and lines 9 and 18 on the differences themselves, relaxing to the class's target."""
    d = len(operator)
    target_dof, target = noise.target_count + d + 1, noise.target_count * operator @ operator.T
    dof, scale = target_dof, target
    for error in residuals_m @ operator.T:
        dof = kept * dof + (1 - kept) * target_dof + 1
        scale = kept * scale + (1 - kept) * target + np.outer(error, error)
    return dof, scale


@pytest.fixture
def full():
    """After 30 epochs in which the first of five signals was noisy."""
    noise, residuals_m = FullWishart(), np.random.default_rng(0).normal(0, [10, 1, 1, 1, 1], (30, 5))
    for residual_m in residuals_m:
        feed(noise, residual_m)
    return noise, residuals_m


def test_the_information_is_that_of_differences_against_any_reference(full):
    noise, residuals_m = full
    white = noise.independent(Measurements(np.zeros(5), np.eye(5), np.ones(5)))
    for reference in range(5):
        operator = differences(5, reference)
        mean = invwishart(*printed_posterior(noise, residuals_m, operator)).mean()
        np.testing.assert_allclose(
            white.design.T @ white.design, operator.T @ np.linalg.solve(mean, operator)
        )


def test_confidence_is_the_ratio_of_inverse_wishart_densities(full):
    noise, residuals_m = full
    operator, masked_m2 = differences(5, 0), np.array([101.0, 1, 1, 1, 1])
    posterior = invwishart(*printed_posterior(noise, residuals_m, operator))
    expected = posterior.logpdf(operator * masked_m2 @ operator.T) - posterior.logpdf(posterior.mode())
    assert 4 * noise.log_confidence(masked_m2) == pytest.approx(expected)
    assert noise.log_confidence(masked_m2) > noise.log_confidence(np.ones(5))


def test_the_diagonal_confidence_is_the_ratio_of_inverse_gamma_densities():
    noise = DiagonalWishart()
    feed(noise, np.array([3.0]))
    count, scale_m2 = noise.target_count + 1, noise.target_count + 9
    posterior, mode_m2 = invgamma((count + 2) / 2, scale=scale_m2 / 2), scale_m2 / (count + 4)
    assert noise.inflation(np.ones(1)) == pytest.approx(posterior.mean())
    assert noise.log_confidence(np.array([5.0])) == pytest.approx(
        posterior.logpdf(5) - posterior.logpdf(mode_m2)
    )


def test_a_reference_that_turns_faulty_is_replaced_at_once_and_blamed_alone(full):
    noise, _ = full
    for _ in range(60):
        feed(noise, np.zeros(5))
    reference = noise.reference
    feed(noise, 30.0 * (np.arange(5) == reference))
    assert noise.reference != reference
    assert np.flatnonzero(noise.inflation(np.ones(5)) > 3).tolist() == [reference]


def test_memory_outlives_the_reference_and_a_newcomer_starts_clean(full):
    noise, _ = full
    ids = np.append(np.delete(np.arange(5), noise.reference), 7)
    feed(noise, np.zeros(5), ids=ids)
    assert ids[noise.inflation(np.ones(5)) > 3].tolist() == [0]


@pytest.mark.parametrize("kind", [DiagonalWishart, FullWishart])
def test_forgetting_depends_on_the_time_and_not_on_the_number_of_steps(kind):
    def after(n_steps):
        noise, ones = kind(), np.ones(3)
        feed(noise, np.array([0.0, 20.0, 0.0]))
        for _ in range(n_steps):
            noise.predict(np.arange(3), math.exp(-2 / n_steps), 0.0, ones, ones)
            noise.absorb(ones, ones[:, None], NO_STATE)
        return noise.count, *noise.inflation(ones)

    assert after(1) == pytest.approx(after(50))
    assert after(1)[0] == pytest.approx(kind.target_count + math.exp(-2))
