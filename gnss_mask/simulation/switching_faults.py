"""The experiment of "Bayesian Measurement Masks for GNSS Positioning" (Greiff, Di Cairano, Berntorp).

Every 10 s a fault pattern is drawn, uniformly from those that leave enough satellites clean. The paper's
appendix of parameters was not available, so the constants are ours. Two follow from its elevation mask, whose
precision (0.745) is the share of clean satellites and whose recall (0.585) is the share above the limit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.frames import to_ecef
from gnss_mask.records.epoch import Epoch
from gnss_mask.simulation.fixed_sky import FixedSky

N_SATELLITES, MIN_CLEAN = 10, 7  # 176 patterns, in which 73.9% of the satellites are clean
ELEVATION_LIMIT_DEG = 30.0  # 55% of an evenly filled sky above 5 degrees is higher
RATE_HZ, PATTERN_S = 5.0, 10.0
CLEAN_STD_M, FAULT_STD_M = 1.0, 10.0
STATIC_WALK_M = 0.01  # change of position in one second
MOVING_ACCEL_MPS2 = 0.5  # change of speed in one second

_START_M = to_ecef(42.4, -71.1, 20.0)
_CLOCK_M = 1234.0


@dataclass(frozen=True)
class Run:
    epochs: list[Epoch]
    faulty: Bools  # (epoch, satellite)
    position_m: Floats  # (epoch, 3), ECEF


def simulate_run(seed: int, *, moving: bool, ideal: bool, duration_s: float = 40.0) -> Run:
    """A fault adds noise. Unless `ideal`, it has 1 to 5 times the modelled variance and a bias up to 10 m."""
    rng = np.random.default_rng(seed)
    n_epochs = round(duration_s * RATE_HZ)
    elevation_rad = np.arcsin(rng.uniform(math.sin(math.radians(5)), 1, N_SATELLITES))
    sky = FixedSky(_START_M, elevation_rad, rng.uniform(0, 2 * np.pi, N_SATELLITES))
    faulty, error_m = _errors(rng, n_epochs, ideal)
    position_m = _START_M + _path_enu_m(rng, n_epochs, moving) @ sky.axes
    epochs = [sky.epoch(k / RATE_HZ, position_m[k], _CLOCK_M + error_m[k]) for k in range(n_epochs)]
    return Run(epochs, faulty, position_m)


def _errors(rng: np.random.Generator, n_epochs: int, ideal: bool) -> tuple[Bools, Floats]:
    period = (np.arange(n_epochs) / (RATE_HZ * PATTERN_S)).astype(int)
    shape = (period[-1] + 1, N_SATELLITES)
    ways = np.array([math.comb(N_SATELLITES, n) for n in range(N_SATELLITES - MIN_CLEAN + 1)])
    n_faulty = rng.choice(len(ways), shape[0], p=ways / ways.sum())
    faulty = rng.random(shape).argsort(axis=1) < n_faulty[:, None]
    factor = 1.0 if ideal else rng.uniform(1, 5, (shape[0], 1))
    bias_m = faulty * (0.0 if ideal else rng.uniform(-10, 10, shape))
    std_m = np.sqrt(CLEAN_STD_M**2 + faulty * factor * FAULT_STD_M**2)
    return faulty[period], rng.normal(bias_m[period], std_m[period])


def _path_enu_m(rng: np.random.Generator, n_epochs: int, moving: bool) -> Floats:
    walk = rng.normal(0, math.sqrt(1 / RATE_HZ), (n_epochs, 3)).cumsum(axis=0)
    if not moving:
        return STATIC_WALK_M * walk
    return (np.array([5.0, 0.0, 0.0]) + MOVING_ACCEL_MPS2 * walk).cumsum(axis=0) / RATE_HZ
