import numpy as np
import pytest

from gnss_mask.filtering.particle.bootstrap import two_part_log_likelihood
from gnss_mask.filtering.particle.cloud import Cloud


def test_weights_survive_likelihoods_that_underflow():
    cloud = Cloud(np.array([[0.0], [4.0]]))
    cloud.weigh(np.log([1, 3]) - 1e5)
    mean, covariance = cloud.moments()
    assert [mean[0], covariance[0, 0], cloud.effective_share] == pytest.approx([3, 3, 0.8])


def test_resampling_gives_each_particle_its_due():
    cloud = Cloud(np.arange(4.0)[:, None])
    cloud.weigh(np.log([0.5, 1e-300, 0.25, 0.25]))
    resampled = cloud.resampled(np.random.default_rng(0))
    assert resampled.points.ravel().tolist() == [0, 0, 2, 3]
    assert resampled.effective_share == 1


@pytest.mark.parametrize("share", [0.0, 0.25, 1.0])
def test_the_two_part_likelihood(share):
    value = two_part_log_likelihood(np.array([[1.0, 2.0]]), np.ones(2), np.array([0.0, 2.0]), share)
    assert np.exp(value[0]) == pytest.approx(share * np.exp(-2.5) + (1 - share) * np.exp(-0.5))
