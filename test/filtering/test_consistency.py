import numpy as np
import pytest

from gnss_mask.filtering.faults.consistency import exclude_faults
from gnss_mask.filtering.kalman.linear import Measurements

FLAT = np.eye(4) * 1e8


def problem(rng, n=9):
    variance = rng.uniform(0.5, 4, n)
    return Measurements(rng.normal(0, np.sqrt(variance)), rng.normal(size=(n, 4)), variance)


def test_clean_measurements_fail_at_the_stated_rate():
    rng = np.random.default_rng(0)
    passed = [exclude_faults(FLAT, problem(rng), np.arange(9), 0.2, 4, 0).consistent for _ in range(1000)]
    assert np.mean(passed) == pytest.approx(0.8, abs=0.035)


@pytest.mark.parametrize("seed", range(10))
def test_the_exclusion_is_that_of_testing_every_subset(seed):
    rng = np.random.default_rng(seed)
    clean = problem(rng)
    measured = clean.less(rng.normal(0, 15, 9))
    scaled = np.column_stack([measured.design, measured.innovation]) / np.sqrt(measured.variance)[:, None]
    subsets = (np.delete(scaled, row, axis=0) for row in range(9))
    misfits = [np.linalg.lstsq(subset[:, :4], subset[:, 4], rcond=None)[1][0] for subset in subsets]
    excluded = exclude_faults(FLAT, measured, np.arange(9), 0.01, 4, 1).excluded
    assert np.flatnonzero(excluded).tolist() == [np.argmin(misfits)]


def test_a_satellite_takes_all_its_signals_along():
    measured = problem(np.random.default_rng(1), 16).less(50.0 * (np.arange(16) == 5))
    result = exclude_faults(FLAT, measured, np.arange(16) // 2, 1e-4, 4)
    assert result.consistent and np.flatnonzero(result.excluded).tolist() == [4, 5]


def test_a_short_measurement_can_be_given_the_benefit_of_the_doubt():
    measured = Measurements(np.array([0, 0, 0, 0, 10.0, -12.0]), np.ones((6, 1)), np.ones(6))
    plain, wary = (exclude_faults(FLAT[:1, :1], measured, np.arange(6), 0.01, 1, 1, s) for s in (1.0, 0.25))
    assert (plain.excluded.argmax(), wary.excluded.argmax()) == (5, 4)
