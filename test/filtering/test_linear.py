import numpy as np
import pytest
from scipy import integrate

from gnss_mask.filtering.faults.gross_errors import without_gross_errors
from gnss_mask.filtering.faults.mixture import Mixture, cauchy, reflection
from gnss_mask.filtering.kalman.linear import Measurements, leave_one_out, solve

FLAT = np.array([[1e9]])


def readings(*values):
    return Measurements(np.array(values, float), np.ones((len(values), 1)), np.ones(len(values)))


def test_a_weighted_mean():
    estimate, covariance = solve(FLAT, readings(1, 5), weight=np.array([3.0, 1.0]))
    assert (estimate[0], covariance[0, 0]) == pytest.approx((2.0, 0.25))


def test_leave_one_out_equals_fitting_again():
    rng = np.random.default_rng(0)
    measured = Measurements(rng.normal(size=9), rng.normal(size=(9, 3)), rng.uniform(0.5, 2, 9))
    residual, variance = leave_one_out(np.eye(3), measured.design, measured.innovation, 1 / measured.variance)
    for row, slope in enumerate(measured.design):
        estimate, covariance = solve(np.eye(3), measured, 1.0 * (np.arange(9) != row))
        assert residual[row] == pytest.approx(measured.innovation[row] - slope @ estimate)
        assert variance[row] == pytest.approx(slope @ covariance @ slope)


@pytest.mark.parametrize("density", [cauchy(4.0), reflection(np.array(25.0))])
def test_fault_densities_integrate_to_one(density):
    halves = [
        integrate.quad(lambda r: density(r, r * r, 1.0), *side)[0] for side in ((-np.inf, 0), (0, np.inf))
    ]
    assert sum(halves) == pytest.approx(1, abs=0.01)


def test_bayes_rule_against_a_known_state():
    one = readings(2.0)
    mixture = Mixture(one.design, one.innovation, one.variance, np.array([0.5]), cauchy(3.0))
    clean, faulty = np.exp(-2) / np.sqrt(2 * np.pi), 0.5 * 2 / (np.pi * (4 + 4))
    assert mixture.judge(np.zeros((1, 1)), rounds=1)[0][0] == pytest.approx(clean / (clean + faulty))


def test_only_gross_errors_are_dropped():
    weight = without_gross_errors(FLAT, readings(0, 1, 0, 40, 0, 5000, -1, -900), np.ones(8))
    assert weight.tolist() == [1, 1, 1, 1, 1, 0, 1, 0]


def test_naming_the_block_changes_nothing():
    rng = np.random.default_rng(0)
    root, design = rng.normal(size=(6, 6)), rng.normal(size=(9, 6)) * [0, 0, 1, 1, 1, 0]
    whole, block = (
        solve(root @ root.T, Measurements(np.arange(9.0), design, np.ones(9), columns))
        for columns in (None, slice(2, 5))
    )
    assert np.column_stack(block) == pytest.approx(np.column_stack(whole))
