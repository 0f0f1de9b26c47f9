import itertools

import numpy as np
import pytest

from gnss_mask.training.best_subset import MAX_ENUMERATED, Problem, best_subset

TRUE_M = np.array([3.0, -40.0, 12.0])


def random_problem(seed, n, n_clocks=1):
    generator = np.random.default_rng(seed)
    towards = generator.normal(size=(n, 3))
    towards[:, 2] = abs(towards[:, 2])
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    design = np.column_stack([-towards, np.eye(n_clocks)[np.arange(n) % n_clocks]])
    error_m = generator.normal(0, 2, n) + (generator.random(n) < 0.4) * generator.exponential(40, n)
    return Problem(design, design @ [*TRUE_M, *[7.0] * n_clocks] + error_m, TRUE_M), error_m


def error_by_lstsq(problem, subset):
    design = problem.design[subset]
    design = design[:, design.any(axis=0)]
    estimate, _, rank, _ = np.linalg.lstsq(design, problem.code_m[subset], rcond=None)
    return np.linalg.norm(estimate[:3] - TRUE_M) if rank == design.shape[1] > 3 else np.inf


def every_subset(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


@pytest.mark.parametrize("n_clocks", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_signals_get_the_very_best_subset(seed, n_clocks):
    problem, error_m = random_problem(seed, 8, n_clocks)
    least_m = min(error_by_lstsq(problem, subset) for subset in every_subset(8)[1:])
    assert error_by_lstsq(problem, best_subset(problem, error_m)) == pytest.approx(least_m, abs=1e-4)


def test_the_search_comes_close_to_enumeration():
    n, excess_m, plain_m = MAX_ENUMERATED + 2, [], []
    for seed in range(12):
        problem, error_m = random_problem(seed, n, 2)
        least_m = np.sqrt(problem.costs_m2(every_subset(n)).min())
        excess_m.append(error_by_lstsq(problem, best_subset(problem, error_m)) - least_m)
        plain_m.append(error_by_lstsq(problem, np.ones(n, bool)))
    assert np.mean(excess_m) < 1 < np.mean(plain_m) / 20


def test_the_quick_update_equals_solving_each_neighbour():
    problem, _ = random_problem(0, 12, 2)
    subset, rows = np.arange(12) < 9, np.arange(12)
    solved = [[error_by_lstsq(problem, subset ^ np.isin(rows, [i, j])) for j in rows] for i in rows]
    assert np.sqrt(problem.neighbour_costs_m2(subset)) == pytest.approx(np.array(solved), rel=1e-5)


def test_all_signals_stay_when_no_subset_fixes_a_position():
    problem, error_m = random_problem(0, 5, 3)
    assert best_subset(problem, error_m).all()
