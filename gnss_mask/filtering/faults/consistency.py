"""The chi-squared test of a set of measurements, and the exclusion of those that make it fail."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gnss_mask.filtering.kalman.linear import Measurements, leave_one_out
from gnss_mask.gnss.constants import Bools, Floats, Ints

SNAPSHOT_UNKNOWNS = 4  # those with a flat prior: position and clock, or their rates


@dataclass(frozen=True)
class Exclusion:
    excluded: Bools
    consistent: bool  # the rest passed the test; false too if they were too few to test


def exclude_faults(
    prior: Floats,
    measured: Measurements,
    group: Ints,
    false_alarm: float,
    n_free: int = 0,
    max_exclusions: int | None = None,
    short_suspicion: float = 1.0,
) -> Exclusion:
    """While vᵀ(HPHᵀ + R)⁻¹v passes its limit, exclude the group that holds the largest normalised residual.

    That residual squared is what its exclusion takes off the statistic, so this picks the same measurement as
    testing every subset that lacks one. The `n_free` unknowns with a flat prior cost degrees of freedom.
    `short_suspicion` scales the squares of negative residuals in that choice.
    """
    precision = 1 / measured.variance
    excluded = np.zeros(len(group), bool)
    n_exclusions = 0
    while len(np.unique(group[precision > 0])) > n_free:
        residual, fit_variance = leave_one_out(prior, measured.design, measured.innovation, precision)
        scaled = residual * precision / (1 + precision * fit_variance)  # (HPHᵀ + R)⁻¹v
        if measured.innovation @ scaled <= _limit(np.count_nonzero(precision) - n_free, false_alarm):
            return Exclusion(excluded, True)
        suspicion = residual * scaled * np.where(residual < 0, short_suspicion, 1.0)
        rest = group != group[suspicion.argmax()]
        if n_exclusions == max_exclusions or len(np.unique(group[rest & (precision > 0)])) <= n_free:
            break
        excluded |= ~rest & (precision > 0)
        precision = precision * rest
        n_exclusions += 1
    return Exclusion(excluded, False)


@lru_cache(maxsize=2048)
def _limit(degrees_of_freedom: int, false_alarm: float) -> float:
    from scipy.special import chdtri

    return float(chdtri(degrees_of_freedom, false_alarm))
