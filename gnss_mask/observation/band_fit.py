"""A robust fit of one epoch's ranges, in which groups of signals each have a clock of their own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from gnss_mask.gnss.atmosphere import klobuchar_m, saastamoinen_m
from gnss_mask.gnss.constants import L1_HZ, Bools, Floats, Ints
from gnss_mask.gnss.ephemeris import Klobuchar
from gnss_mask.gnss.frames import enu_axes, to_geodetic
from gnss_mask.gnss.geometry import look_angles, ranges
from gnss_mask.gnss.signals import first_of_each

HEIGHT_RANGE_M = (-3000.0, 50_000.0)
_COARSE_STD_M, _FINE_STD_M = 20.0, 3.0  # of the strongest signal
_DECADE_DB, _MAX_WEAKNESS_DB = 25.0, 20.0
_AGREEING_M = 100.0
_MAX_ROUNDS = 25
_FAR_M = 1e7


class Ranges(NamedTuple):
    """One epoch's signals, sorted by id."""

    time_s: float
    signal_id: Ints
    sat_position_m: Floats
    range_m: Floats  # the pseudorange plus the satellite's clock
    frequency_hz: Floats
    cn0_dbhz: Floats

    def select(self, which: Bools) -> Ranges:
        return Ranges(self.time_s, *(column[which] for column in self[1:]))  # type: ignore[arg-type]


@dataclass(frozen=True)
class BandFit:
    position_m: Floats
    groups: list[int]  # ascending
    clock_m: Floats
    clock_cov_m2: Floats
    n_satellites: dict[int, int]
    n_agreeing: dict[int, int]  # satellites that fit their group's clock
    residual_m: Floats  # of each signal
    agrees: Bools

    def difference_m(self, group: int, reference: int) -> tuple[float, float]:
        """One group's clock less another's, and the standard error of that."""
        i, j, cov = self.groups.index(group), self.groups.index(reference), self.clock_cov_m2
        variance_m2 = max(cov[i, i] + cov[j, j] - 2 * cov[i, j], 1e-6)
        return float(self.clock_m[i] - self.clock_m[j]), math.sqrt(variance_m2)


def fit_bands(
    measured: Ranges,
    group: Ints,
    near_m: Floats | None,
    near_std_m: float,
    ionosphere: Klobuchar | None = None,
) -> BandFit | None:
    """Cauchy's weights, with a scale that shrinks from the worst residual. None unless most ranges agree.

    With `ionosphere`, which needs `near_m`, it allows for the atmosphere and expects errors of metres.
    """
    groups = group[first_of_each(group)]
    column = groups.searchsorted(group)
    if near_m is None and len(np.unique(measured.signal_id >> 16)) < 4:
        return None
    start_m = np.zeros(3) if near_m is None else near_m
    prior = np.diag([(_FAR_M if near_m is None else min(near_std_m, _FAR_M)) ** -2] * 3 + [0.0] * len(groups))
    range_m = measured.range_m
    if ionosphere:
        range_m = range_m - _atmosphere_m(measured, start_m, ionosphere)
    weakness_db = np.minimum(measured.cn0_dbhz.max() - measured.cn0_dbhz, _MAX_WEAKNESS_DB)
    std_m = (_FINE_STD_M if ionosphere else _COARSE_STD_M) * 10 ** (weakness_db / _DECADE_DB)

    design = np.zeros((len(group), 3 + len(groups)))
    design[np.arange(len(group)), 3 + column] = 1.0
    identity, precision = np.eye(len(prior)), std_m**-2
    state, weight, scale = np.zeros(len(prior)), precision, math.inf
    for _ in range(_MAX_ROUNDS):
        modelled_m, towards = ranges(measured.sat_position_m, start_m + state[:3])
        design[:, :3] = -towards
        residual_m = range_m - modelled_m - state[3:][column]
        weighted = design.T * weight
        _, _, covariance, is_singular = dgesv(weighted.dot(design) + prior, identity)
        if is_singular:
            return None
        step = covariance.dot(weighted.dot(residual_m) - prior.dot(state))
        state, misfit = state + step, (residual_m - design.dot(step)) / std_m
        if math.hypot(*step[:3].tolist()) > 1e4:  # not yet linear
            continue
        worst = float(np.abs(misfit).max())
        if scale <= 1 or worst < 1:
            break
        scale = max(min(scale, worst) / 3, 1.0)
        weight = precision / (1 + (misfit / scale) ** 2)
    position_m = start_m + state[:3]
    if not np.isfinite(state).all() or not HEIGHT_RANGE_M[0] < to_geodetic(position_m)[2] < HEIGHT_RANGE_M[1]:
        return None
    sat, agrees = measured.signal_id >> 16, np.abs(misfit * std_m) < _AGREEING_M
    if 2 * np.count_nonzero(agrees) <= len(agrees):
        return None
    names = groups.tolist()
    members = [column == index for index in range(len(names))]
    return BandFit(
        position_m,
        names,
        state[3:],
        covariance[3:, 3:],
        {name: len(set(sat[rows].tolist())) for name, rows in zip(names, members, strict=True)},
        {name: len(set(sat[rows & agrees].tolist())) for name, rows in zip(names, members, strict=True)},
        misfit * std_m,
        agrees,
    )


def _atmosphere_m(measured: Ranges, position_m: Floats, ionosphere: Klobuchar) -> Floats:
    lat_deg, lon_deg, h_ell_m = to_geodetic(position_m)
    elevation_rad, azimuth_rad = look_angles(measured.sat_position_m - position_m, enu_axes(lat_deg, lon_deg))
    elevation_rad = np.maximum(elevation_rad, math.radians(3.0))
    l1_delay_m = klobuchar_m(ionosphere, measured.time_s, lat_deg, lon_deg, elevation_rad, azimuth_rad)
    return l1_delay_m * np.square(L1_HZ / measured.frequency_hz) + saastamoinen_m(
        lat_deg, h_ell_m, elevation_rad
    )
