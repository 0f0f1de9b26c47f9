import numpy as np
import pytest

from gnss_mask.filtering.noise.inflation import effective_share


@pytest.mark.parametrize(
    ("n_satellites", "n_bands", "share"), [(20, 1, 1), (7, 1, 1), (4, 1, 16 / 49), (4, 2, 16 / 49)]
)
def test_few_satellites_are_worth_less_however_many_bands_they_have(n_satellites, n_bands, share):
    ones = np.ones(n_satellites * n_bands)
    assert effective_share(ones, ones / n_bands, stillness=1) == pytest.approx(share)


@pytest.mark.parametrize("faulty_weight", [0, 0.001])
def test_codes_among_reflections_are_worth_little_until_the_antenna_moves(faulty_weight):
    weight, share = np.repeat([1, faulty_weight], 10), np.ones(20)
    assert effective_share(weight, share, stillness=1) == pytest.approx(0.05)
    assert effective_share(weight, share, stillness=0) == 1


def test_the_share_stays_above_zero_since_the_covariance_is_divided_by_it():
    assert effective_share(np.zeros(9), np.ones(9), stillness=1) > 0
