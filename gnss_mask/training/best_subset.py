"""The subset of an epoch's signals whose plain least-squares fix lies nearest to the truth.

There are 2ⁿ subsets. A few signals are enumerated; more are searched, one or two changes at a time.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from gnss_mask.gnss.constants import Bools, Floats

MAX_ENUMERATED = 11
_RIDGE = 1e-11  # keeps the equations solvable when a subset leaves out a whole band
_MAX_PDOP = 1000.0  # past this the ridge, and not the signals, would fix the position
_N_STARTS = 3
_MIN_GAIN_M2 = 1e-2


@dataclass(frozen=True)
class Problem:
    """`code_m = design @ unknowns + error`. The first three unknowns are the position."""

    design: Floats
    code_m: Floats
    true_position_m: Floats

    def errors_m(self, weights: Floats) -> Floats:
        """The 3D error of the fix under each row of weights (equation 8 of the paper)."""
        estimate, _ = self._fixes(weights)
        return np.linalg.norm(estimate[:, :3] - self.true_position_m, axis=1)

    def _fixes(self, weights: Floats) -> tuple[Floats, Floats]:
        n, size = self.design.shape
        outer = (self.design[:, :, None] * self.design[:, None, :]).reshape(n, -1)
        covariance = np.linalg.inv((weights @ outer).reshape(-1, size, size) + _RIDGE * np.eye(size))
        pull = weights @ (self.design * self.code_m[:, None])
        return np.einsum("sij,sj->si", covariance, pull), covariance

    def costs_m2(self, subsets: Bools) -> Floats:
        """The squared error of each subset; infinite where it cannot fix a position."""
        estimate, covariance = self._fixes(subsets.astype(float))
        solvable = np.einsum("sii->s", covariance[:, :3, :3]) < _MAX_PDOP**2
        return np.where(solvable, ((estimate[:, :3] - self.true_position_m) ** 2).sum(axis=1), np.inf)

    def neighbour_costs_m2(self, subset: Bools) -> Floats:
        """The squared error with signals i and j both added or dropped; the diagonal changes one alone.

        Each is a rank-two update of the subset's own fix, by Woodbury's identity.
        """
        (estimate,), (covariance,) = self._fixes(subset[None].astype(float))
        gain = self.design @ covariance
        cross = gain @ self.design.T
        own = np.where(subset, -1.0, 1.0) + cross.diagonal()
        residual_m = self.code_m - self.design @ estimate
        with np.errstate(all="ignore"):
            step = (residual_m[:, None] * own - cross * residual_m) / (np.outer(own, own) - cross**2)
            np.fill_diagonal(step, residual_m / own / 2)
            move_m = step[:, :, None] * gain[:, None, :3]
            error_m = estimate[:3] - self.true_position_m + move_m + move_m.transpose(1, 0, 2)
            return np.nan_to_num(np.einsum("ijk,ijk->ij", error_m, error_m), nan=np.inf)


def best_subset(problem: Problem, error_m: Floats) -> Bools:
    """`error_m` is each code's true error, which tells the search where to start."""
    n = len(error_m)
    if n <= MAX_ENUMERATED:
        return _best_of(problem, _all_subsets(n))
    cleanest = np.abs(error_m).argsort().argsort() < np.arange(n, 0, -1)[:, None]  # n of them, n - 1, ...
    starts = cleanest[problem.costs_m2(cleanest).argsort(kind="stable")[:_N_STARTS]]
    return _best_of(problem, np.array([_descend(problem, start) for start in starts]))


@cache
def _all_subsets(n: int) -> Bools:
    """The whole set first, so that it is the answer when none can fix a position."""
    subsets = (np.arange(2**n)[::-1, None] >> np.arange(n) & 1).astype(bool)
    return subsets[subsets.sum(axis=1) >= min(n, 4)]


def _best_of(problem: Problem, subsets: Bools) -> Bools:
    return subsets[problem.costs_m2(subsets).argmin()].copy()


def _descend(problem: Problem, subset: Bools) -> Bools:
    n, cost_m2 = len(subset), problem.costs_m2(subset[None])[0]
    while True:
        # The update does not see that a subset is unsolvable, so its favourites are solved in full.
        first, second = np.divmod(problem.neighbour_costs_m2(subset).ravel().argsort()[:8], n)
        tried = subset ^ ((np.arange(n) == first[:, None]) | (np.arange(n) == second[:, None]))
        costs_m2 = problem.costs_m2(tried)
        if not costs_m2.min() < cost_m2 - _MIN_GAIN_M2:
            return subset
        subset, cost_m2 = tried[costs_m2.argmin()], costs_m2.min()
