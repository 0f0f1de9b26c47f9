"""Each strategy against the same search done the slow way."""

from itertools import combinations

import numpy as np
import pytest

from gnss_mask.detectors.cmc.exclusion import Geometry, deweight, exclude_best_subset, exclude_consecutively

LIMIT = 3.5


def sky(seed, n=10, n_detected=7):
    rng = np.random.default_rng(seed)
    elevation, azimuth = rng.uniform(0.1, 1.5, n), rng.uniform(0, 2 * np.pi, n)
    level = np.cos(elevation)
    design = np.column_stack(
        [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), np.ones(n)]
    )
    return Geometry(np.full(4, 1e8), design, rng.uniform(0.5, 1, n)), np.arange(n) < n_detected


def pdop(geometry, without=(), weight=1.0):
    rows = np.delete(geometry.design * np.sqrt(geometry.precision * weight)[:, None], list(without), axis=0)
    return np.linalg.norm(np.linalg.pinv(rows)[:3]) if len(rows) >= 4 else np.inf


@pytest.mark.parametrize("seed", range(8))
def test_consecutive_exclusion(seed):
    (geometry, detected), gone = sky(seed), set()
    while True:
        cost, row = min((pdop(geometry, gone | {row}), row) for row in set(range(7)) - gone)
        if cost > LIMIT:
            break
        gone.add(row)
    assert set(np.flatnonzero(exclude_consecutively(geometry, detected, LIMIT) == 0)) == gone


@pytest.mark.parametrize("seed", range(8))
def test_subset_testing(seed):
    geometry, detected = sky(seed)
    subsets = [(-n, pdop(geometry, rows), rows) for n in range(8) for rows in combinations(range(7), n)]
    best = min(subset for subset in subsets if subset[1] <= LIMIT or not subset[2])[2]
    assert tuple(np.flatnonzero(exclude_best_subset(geometry, detected, LIMIT) == 0)) == best


@pytest.mark.parametrize("seed", range(8))
def test_iterative_deweighting(seed):
    (geometry, detected), i = sky(seed), 0
    while i < 100 and pdop(geometry, weight=1 / (1 + (i + 1) * detected)) <= LIMIT:
        i += 1
    assert deweight(geometry, detected, LIMIT, 100) == pytest.approx(np.where(detected, 1 / (1 + i), 1))


@pytest.mark.parametrize("exclude", [exclude_consecutively, exclude_best_subset])
def test_many_detected_and_limits_at_either_end(exclude):
    geometry, detected = sky(0, n=60, n_detected=60)
    weight = exclude(geometry, detected, LIMIT)
    assert 4 <= weight.sum() <= 6 and pdop(geometry, weight=weight) <= LIMIT
    assert exclude(geometry, detected, 0.1).all()
    assert np.array_equal(exclude(geometry, np.arange(60) < 9, LIMIT) == 0, np.arange(60) < 9)
