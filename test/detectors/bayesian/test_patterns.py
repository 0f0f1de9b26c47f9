import itertools

import numpy as np
import pytest

from gnss_mask.detectors.bayesian.patterns import Patterns, distinct


def as_set(patterns):
    return set(map(tuple, patterns.tolist()))


def test_the_number_of_patterns_is_a_sum_of_binomials():
    patterns = Patterns(np.arange(10), min_clean=7)
    assert len(as_set(patterns.every(176))) == 1 + 10 + 45 + 120
    assert patterns.every(175) is None


def test_a_satellite_is_clean_if_any_of_its_signals_is():
    every = Patterns(np.array([5, 5, 9]), min_clean=2).every(8)
    assert as_set(every) == {(False, False, False), (True, False, False), (False, True, False)}


def test_with_too_few_satellites_all_are_taken_as_clean():
    assert as_set(Patterns(np.arange(2), min_clean=4).every(8)) == {(False, False)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("min_clean", [0, 6])
def test_the_likeliest_patterns_are_those_that_brute_force_finds(seed, min_clean):
    log_odds = np.random.default_rng(seed).normal(1, 3, 8)
    every = np.array([row for row in itertools.product([False, True], repeat=8) if sum(row) <= 8 - min_clean])
    expected = every[np.argsort(-(every @ log_odds))[:20]]
    np.testing.assert_array_equal(Patterns(np.arange(8), min_clean).likeliest(log_odds, 20), expected)


def test_the_minimum_holds_when_every_one_of_many_signals_looks_faulty():
    sat = np.arange(128) // 2
    patterns = Patterns(sat, min_clean=20).likeliest(np.linspace(5, 50, 128), 32)
    assert len(patterns) > 1
    assert all(len(set(sat[~pattern])) >= 20 for pattern in patterns)


def test_repeats_go_and_the_order_stays():
    rows = np.eye(70, dtype=bool)
    np.testing.assert_array_equal(distinct(rows[[69, 3, 69, 0, 3]]), rows[[69, 3, 0]])
