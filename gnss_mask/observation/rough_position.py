"""A position good enough for look angles and atmosphere models, whatever the mask."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.gnss.geometry import ranges
from gnss_mask.gnss.signals import first_of_each, sat_of
from gnss_mask.observation.band_fit import HEIGHT_RANGE_M

_REFRESH_S, _RECHECK_S = 9.9, 0.9
_N_UNKNOWNS = 4
_SMOOTHING_S = 20.0  # a jump would put a step into the modelled delays, and so into carrier differences
_MOVED_M = 3000.0
_GROSS_M = 500.0


class RoughPosition:
    """Solves for position every few seconds, and glides towards the answer."""

    def __init__(self) -> None:
        self.position_m: Floats | None = None
        self._target_m: Floats | None = None
        self._solved_s = self._last_s = -math.inf
        self._is_checked = False

    def update(self, time_s: float, signal_id: Ints, sat_state: Floats, pseudorange_m: Floats) -> None:
        """The rows of `sat_state` start with position and clock."""
        if time_s - self._solved_s > (_REFRESH_S if self._is_checked else _RECHECK_S):
            first = first_of_each(sat_of(signal_id))
            solved_m = _solve(
                sat_state[first, :3], pseudorange_m[first] + sat_state[first, 3], self._target_m
            )
            if solved_m is not None:
                # Four satellites fit some place whatever their errors, so a far one is checked again soon.
                is_far = self._target_m is None or math.dist(solved_m, self._target_m) > _MOVED_M
                self._is_checked = len(first) > _N_UNKNOWNS or (self._is_checked and not is_far)
                self._target_m, self._solved_s = solved_m, time_s
                if self.position_m is None or math.dist(solved_m, self.position_m) > _MOVED_M:
                    self.position_m = solved_m
        if self.position_m is not None and self._target_m is not None:
            share = 1 - math.exp((self._last_s - time_s) / _SMOOTHING_S)
            self.position_m = self.position_m + share * (self._target_m - self.position_m)
        self._last_s = time_s


def _solve(sat_position_m: Floats, range_m: Floats, start_m: Floats | None) -> Floats | None:
    """Least squares, dropping the satellite that fits worst until no gross error is left."""
    n_needed = 4
    while len(range_m) >= n_needed:
        position_m = np.zeros(3) if start_m is None else start_m
        for _ in range(10):
            modelled_m, towards = ranges(sat_position_m, position_m)
            design = np.column_stack([-towards, np.ones(len(range_m))])
            inverse = np.linalg.solve(design.T @ design + 1e-9 * np.eye(4), design.T)
            step = inverse @ (range_m - modelled_m)
            position_m = position_m + step[:3]
            if np.abs(step[:3]).max() < _MOVED_M:
                break
        redundancy = np.maximum(1 - np.einsum("ij,ji->i", design, inverse), 1e-3)
        misfit_m = np.abs(range_m - modelled_m - design @ step) / np.sqrt(redundancy)
        if misfit_m.max() < _GROSS_M:
            return position_m if HEIGHT_RANGE_M[0] < to_geodetic(position_m)[2] < HEIGHT_RANGE_M[1] else None
        keep = np.arange(len(range_m)) != misfit_m.argmax()
        sat_position_m, range_m, n_needed = sat_position_m[keep], range_m[keep], 5
    return None
