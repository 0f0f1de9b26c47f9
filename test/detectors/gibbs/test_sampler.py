"""The sampler against the posterior of a problem small enough to enumerate."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from gnss_mask.detectors.gibbs.sampler import BiasModel, Sampler, Samples
from gnss_mask.filtering.kalman.linear import Measurements


def small_model(skew=0.0, log_odds=(0, 0, 0, 0, 0)):
    """Three channels of one kind and two of the other see one state, and some are in doubt."""
    return BiasModel(
        Measurements(
            innovation=np.array([0.3, 3.5, -6.0, 0.1, 1.2]),
            design=np.array([[1.0], [0.8], [1.0], [0.3], [-0.2]]),
            variance=np.array([1.0, 1.5, 2.0, 0.1, 0.2]),
        ),
        kind=np.array([0, 0, 0, 1, 1]),
        weight=np.array([1.0, 0.7, 0.5, 1.0, 0.6]),
        log_odds=np.array(log_odds, float),
        skew=skew * np.array([1.0, 1, 1, 0, 0]),
        bias_scale=np.array([4.0, 1.0]),
        scale_strength=3.0,
        small_bias=np.array([1.0, 0.5]),
        large_bias=np.array([5.0, 1.0]),
        state_covariance=np.array([[4.0]]),
    )


def biased_density(residual, variance, sharpness, skew):
    """Gaussian noise plus a Laplace bias, in closed form; the sampler's mixing variance plays no part."""
    root, std = np.sqrt(sharpness + skew**2), np.sqrt(variance)
    sides = [
        rate**2 * variance / 2 - rate * toward + special.log_ndtr(toward / std - rate * std)
        for rate, toward in ((root - skew, residual), (root + skew, -residual))
    ]
    return sharpness / (2 * root) * np.exp(np.logaddexp(*sides))


def enumerate_posterior(model):
    """Each pattern's probability, with x, a² and p integrated out on grids."""
    state = np.linspace(-12, 12, 241)
    quantiles = (np.arange(200) + 0.5) / 200
    residual = model.measured.innovation[:, None] - model.measured.design * state
    odds = np.exp(model.log_odds)[:, None] * quantiles / (1 - quantiles)
    patterns = np.array(list(itertools.product([False, True], repeat=len(model.kind))))
    joint = np.tile(stats.norm.pdf(state, scale=np.sqrt(model.state_covariance[0, 0])), (len(patterns), 1))
    for kind, scale in enumerate(model.bias_scale):
        rows = model.kind == kind
        sharpness = stats.gamma.ppf(quantiles, model.scale_strength) / (model.scale_strength * scale**2)
        r, variance = residual[rows, :, None], model.measured.variance[rows, None, None]
        clean = stats.norm.pdf(r, scale=np.sqrt(variance))
        weight, skew = model.weight[rows, None, None], model.skew[rows, None, None]
        biased = biased_density(r, variance, sharpness * weight**2, skew)
        for row, pattern in zip(joint, patterns[:, rows], strict=True):
            row *= np.where(pattern[:, None, None], biased, clean).prod(axis=0).mean(axis=1)
            row *= (odds[rows] ** pattern[:, None] / (1 + odds[rows])).prod(axis=0).mean()
    return patterns, joint.sum(axis=1) / joint.sum()


def sample(model, printed=False):
    return Sampler(model, 200, printed, np.random.default_rng(1)).run(300, 30)


def total_variation(samples, posterior):
    index = samples.biased @ 2 ** np.arange(samples.biased.shape[1])[::-1]
    return np.abs(np.bincount(index, minlength=len(posterior)) / len(index) - posterior).sum() / 2


@pytest.mark.parametrize(
    "model", [small_model(), small_model(skew=0.2, log_odds=(-1, 0.5, 1, -2, 0))], ids=["paper", "working"]
)
def test_draws_follow_the_enumerated_posterior(model):
    patterns, posterior = enumerate_posterior(model)
    samples = sample(model)
    assert posterior.max() < 0.5
    assert total_variation(samples, posterior) < 0.015
    assert samples.p_biased.mean(axis=0) == pytest.approx(posterior @ patterns, abs=0.01)
    assert (samples.biased[samples.most_frequent()] == patterns[posterior.argmax()]).all()


def test_the_printed_move_leaves_the_posterior_for_sparser_patterns():
    model = small_model()
    patterns, posterior = enumerate_posterior(model)
    samples = sample(model, printed=True)
    assert total_variation(samples, posterior) > 0.1
    assert samples.biased[:, 0].mean() < (posterior @ patterns)[0] - 0.1


def test_the_commonest_pattern_is_told_apart_beyond_one_byte():
    biased = np.zeros((3, 20), bool)
    biased[1:, 17] = True
    assert Samples(biased, 1.0 * biased, 1.0 * biased).most_frequent().tolist() == [False, True, True]
