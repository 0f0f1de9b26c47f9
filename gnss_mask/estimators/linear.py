"""Linear measurements of a Gaussian state. All costs are linear in the number of measurements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Floats


@dataclass(frozen=True)
class Measurements:
    """`innovation = design @ state_error + noise`, one row a signal. A missing one has infinite variance."""

    innovation: Floats  # measured minus modelled; 0 where missing
    design: Floats
    variance: Floats  # nominal, of a clean signal


def posterior_covariance(prior: Floats, design: Floats, precision: Floats) -> Floats:
    """(P⁻¹ + HᵀWH)⁻¹, in a form that needs no inverse of P, which may be singular."""
    system = prior @ ((design.T * precision) @ design)
    system.flat[:: len(prior) + 1] += 1
    return np.linalg.solve(system, prior)


def leave_one_out(
    prior: Floats, design: Floats, innovation: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """Each residual against the fit to all the other measurements, and the variance of that fit."""
    projected = design @ posterior_covariance(prior, design, precision)
    fit_variance = np.einsum("ij,ij->i", projected, design)
    residual = innovation - projected @ (design.T @ (precision * innovation))
    redundancy = np.maximum(1 - precision * fit_variance, 1e-9)
    return residual / redundancy, np.abs(fit_variance) / redundancy
