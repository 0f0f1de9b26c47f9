"""The measurement noise that Zocca, Guo and Dovis give their particle filter and its baselines."""

from __future__ import annotations

import dataclasses

import numpy as np

from gnss_mask.filtering.kalman.linear import Measurements
from gnss_mask.records.epoch import Epoch

CODE_M = (0.5, 0.3)  # a and b of table 1
RATE_MPS = (0.05, 0.03)


def by_elevation(measured: Measurements, epoch: Epoch, coefficients: tuple[float, float]) -> Measurements:
    """The same measurements with the variance a² + b² / sin(elevation) of equations 10 and 11."""
    a, b = coefficients
    variance = a**2 + b**2 / np.sin(np.maximum(epoch.elevation_rad, 0.01))
    return dataclasses.replace(measured, variance=np.where(np.isinf(measured.variance), np.inf, variance))
