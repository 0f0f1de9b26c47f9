"""Epochs under satellites that stand still, for experiments that need geometry but no orbits."""

from __future__ import annotations

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ, Floats
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.gnss.geometry import ranges
from gnss_mask.records.epoch import Epoch

_START_S = 2300 * 604_800.0
_RANGE_M = 22e6


class FixedSky:
    """GPS satellites in the given directions from `origin_m`, with no atmosphere and perfect clocks."""

    def __init__(self, origin_m: Floats, elevation_rad: Floats, azimuth_rad: Floats) -> None:
        self.origin_m, self.axes = origin_m, enu_axes_at(origin_m)
        self._elevation_rad, self._azimuth_rad = elevation_rad, azimuth_rad
        level = np.cos(elevation_rad)
        towards = [level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)]
        self._sat_position_m = origin_m + _RANGE_M * np.column_stack(towards) @ self.axes
        self._signal_id = np.array([signals.signal_id(f"G{n + 1:02d}", "1C") for n in range(len(level))])

    def epoch(
        self,
        elapsed_s: float,
        position_m: Floats,
        code_error_m: Floats,
        velocity_mps: Floats | None = None,
        rate_error_mps: Floats | float = 0.0,
        cn0_dbhz: Floats | float = 45.0,
    ) -> Epoch:
        """Vectors are ECEF, and the errors include the receiver's clock. No velocity means no Doppler."""
        range_m, towards = ranges(self._sat_position_m, position_m)
        zeros = np.zeros(len(range_m))
        unknown = zeros + np.nan
        return Epoch(
            time_s=_START_S + elapsed_s,
            signal_id=self._signal_id,
            frequency_hz=zeros + L1_HZ,
            pseudorange_m=range_m + code_error_m,
            carrier_m=unknown,
            range_rate_mps=unknown if velocity_mps is None else rate_error_mps - towards @ velocity_mps,
            cn0_dbhz=zeros + cn0_dbhz,
            slip=zeros == 0,
            half_cycle=zeros != 0,
            lock_time_s=unknown,
            pseudorange_std_m=unknown,
            sat_position_m=self._sat_position_m,
            sat_velocity_mps=np.zeros_like(towards),
            sat_clock_m=zeros,
            sat_clock_drift_mps=zeros,
            sat_std_m=zeros,
            ionosphere_m=zeros,
            troposphere_m=zeros,
            elevation_rad=self._elevation_rad,
            azimuth_rad=self._azimuth_rad,
            rough_position_m=tuple(self.origin_m.tolist()),
            leap_s=18,
        )
