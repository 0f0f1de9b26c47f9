"""What a signal's direct and reflected paths do to its measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Floats
from gnss_mask.simulation.city import Paths

_CORRELATOR_LIMIT_M = 15.0  # beside the direct signal, a longer detour pulls the code no further
_LOOP_BANDWIDTH_HZ = 1.0  # the receiver averages faster fading away


@dataclass(frozen=True)
class Distortion:
    code_m: Floats
    carrier_m: Floats
    rate_mps: Floats
    gain_db: Floats  # minus infinity where nothing arrives


def echo_rate_mps(paths: Paths, towards: Floats, velocity_mps: Floats, skew_rad: Floats) -> Floats:
    """How much faster each reflected path grows than the direct one.

    A flat wall beside the road would leave Doppler true. Real fronts have bays and angles, so the direction
    of arrival is turned by `skew_rad`.
    """
    level = (paths.arrival[:, 0] + 1j * paths.arrival[:, 1]) * np.exp(1j * skew_rad)
    return (towards[:, :2] - np.column_stack([level.real, level.imag])) @ velocity_mps[:2]


def distort(paths: Paths, rate_mps: Floats, scatter_m: Floats, wavelength_m: Floats) -> Distortion:
    """An echo alone is measured as it comes. Beside the direct signal it beats with it, a cycle a wavelength.

    `rate_mps` is from `echo_rate_mps`, and `scatter_m` its sum over time.
    """
    strength = 10 ** (-paths.loss_db / 20)
    strength /= np.hypot(1, rate_mps / wavelength_m / _LOOP_BANDWIDTH_HZ) ** 0.5
    echo = strength * np.exp(1j * math.tau * (paths.extra_m + scatter_m) / wavelength_m)
    pull_m = np.minimum(paths.extra_m, _CORRELATOR_LIMIT_M) * (echo / (1 + echo)).real
    return Distortion(
        code_m=np.where(paths.direct, pull_m, paths.extra_m),
        carrier_m=np.where(paths.direct, np.angle(1 + echo) / math.tau * wavelength_m, paths.extra_m),
        rate_mps=np.where(paths.direct, 0.0, rate_mps),
        gain_db=np.where(paths.direct, 20 * np.log10(np.abs(1 + echo)), -paths.loss_db),
    )
