"""Turning what the receiver measured into an `Epoch`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnss_mask.errors import ConfigError
from gnss_mask.gnss import signals
from gnss_mask.gnss.atmosphere import klobuchar_m, saastamoinen_m
from gnss_mask.gnss.constants import L1_HZ, LIGHT_MPS, MAX_SIGNALS, Bools, Floats, Ints
from gnss_mask.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Epoch, RawEpoch
from gnss_mask.gnss.frames import enu_axes, to_geodetic
from gnss_mask.gnss.geometry import look_angles, ranges
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.orbit_table import OrbitTable, Status
from gnss_mask.gnss.rough_position import RoughPosition
from gnss_mask.gnss.time import leap_seconds
from gnss_mask.parameters import Parameters, parameter

_PSEUDORANGE_M = (1e6, 1e8)  # wide, since it includes the receiver's clock error
_MAX_DOPPLER_HZ = 1e5
_MAX_CARRIER_CYCLES = 1e10
_ASSUMED_CN0_DBHZ = 40.0
_LOCK_TIME_LIMIT_S = 64.0  # u-blox stops counting here


@dataclass(frozen=True)
class SignalParameters(Parameters):
    section = "signals"

    systems: str = parameter(
        signals.SYSTEMS, "Systems to use: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS."
    )
    min_elevation_deg: float = parameter(
        10.0, "Drop signals from lower, before any detector.", unit="deg", minimum=0, maximum=60
    )
    use_doppler: bool = parameter(True, "Pass Doppler measurements on.")
    use_carrier: bool = parameter(True, "Pass carrier phase on.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.systems or set(self.systems) - set(signals.SYSTEMS):
            raise ConfigError(
                f"parameter 'signals.systems' is {self.systems!r}, but must be letters of GRECJ"
            )


@dataclass(frozen=True)
class Census:
    """What became of the latest raw epoch's signals."""

    tracked: int = 0
    no_ephemeris: int = 0
    stale: int = 0
    unhealthy: int = 0
    usable: int = 0  # measured and with an orbit, though perhaps too low, or too few for a position


class EpochBuilder:
    """Drops the unusable signals, and adds satellite states, look angles and atmosphere to the rest."""

    def __init__(self, parameters: SignalParameters, navigation: Navigation) -> None:
        self._parameters = parameters
        self._navigation = navigation
        self._orbits = OrbitTable(navigation)
        self._rough = RoughPosition()
        self._wanted = np.isin(np.arange(256), list(parameters.systems.encode()))
        self._previous: _CarrierState | None = None
        self.census = Census()

    def build(self, raw: RawEpoch) -> Epoch:
        rows = self._measured_rows(raw)
        facts = self._orbits.look_up(raw.time_s, raw.signal_id[rows])
        counts = np.bincount(facts.status, minlength=len(Status)).tolist()
        self.census = Census(
            len(raw),
            *(counts[s] for s in (Status.NO_EPHEMERIS, Status.STALE, Status.UNHEALTHY, Status.USABLE)),
        )
        usable = np.flatnonzero(facts.status == Status.USABLE.value)
        rows = rows[usable]
        pseudorange_m = raw.pseudorange_m[rows]
        state = self._orbits.states(raw.time_s, pseudorange_m, facts.coefficients[usable])
        sat = signals.sat_of(raw.signal_id[rows])
        self._rough.update(raw.time_s, sat, state[:, :3], pseudorange_m + state[:, 3])

        located = self._rough.position_m is not None
        position_m = np.zeros(3) if self._rough.position_m is None else self._rough.position_m
        lat_deg, lon_deg, h_ell_m = to_geodetic(position_m)
        elevation_rad, azimuth_rad = look_angles(
            ranges(state[:, :3], position_m)[1], enu_axes(lat_deg, lon_deg)
        )
        high = (elevation_rad >= math.radians(self._parameters.min_elevation_deg)) & located
        rows, usable, state = rows[high], usable[high], state[high]
        elevation_rad, azimuth_rad = elevation_rad[high], azimuth_rad[high]

        frequency_hz = facts.frequency_hz[usable]
        wavelength_m = LIGHT_MPS / frequency_hz
        cycles = _valid(raw.carrier_cycles[rows], _MAX_CARRIER_CYCLES * self._parameters.use_carrier)
        doppler_hz = _valid(raw.doppler_hz[rows], _MAX_DOPPLER_HZ * self._parameters.use_doppler)
        cn0_dbhz = raw.cn0_dbhz[rows]
        carrier = _CarrierState(
            raw.time_s,
            raw.signal_id[rows],
            np.where(np.isnan(cycles), np.nan, facts.toe_s[usable]),
            raw.carrier_flags[rows],
            raw.lock_time_s[rows],
        )
        slip, self._previous = carrier.slips_since(self._previous), carrier
        l1_delay_m = klobuchar_m(
            self._navigation.klobuchar, raw.time_s, lat_deg, lon_deg, elevation_rad, azimuth_rad
        )
        return Epoch(
            time_s=raw.time_s,
            signal_id=carrier.signal_id,
            frequency_hz=frequency_hz,
            pseudorange_m=pseudorange_m[high],
            carrier_m=cycles * wavelength_m,
            range_rate_mps=-doppler_hz * wavelength_m,
            cn0_dbhz=np.where((cn0_dbhz >= 0) & (cn0_dbhz < 70), cn0_dbhz, _ASSUMED_CN0_DBHZ),
            slip=slip,
            half_cycle=carrier.flags & HALF_CYCLE_UNRESOLVED != 0,
            lock_time_s=carrier.lock_time_s,
            pseudorange_std_m=raw.pseudorange_std_m[rows],
            sat_position_m=state[:, :3].copy(),
            sat_velocity_mps=state[:, 4:7].copy(),
            sat_clock_m=state[:, 3].copy(),
            sat_clock_drift_mps=state[:, 7].copy(),
            sat_std_m=facts.std_m[usable],
            ionosphere_m=l1_delay_m * (L1_HZ / frequency_hz) ** 2,
            troposphere_m=saastamoinen_m(lat_deg, h_ell_m, elevation_rad),
            elevation_rad=elevation_rad,
            azimuth_rad=azimuth_rad,
            rough_position_m=tuple(position_m.tolist()),
            leap_s=leap_seconds(raw.time_s) if raw.leap_s is None else raw.leap_s,
        )

    def _measured_rows(self, raw: RawEpoch) -> Ints:
        """Rows with a possible pseudorange, in the order of their ids, and the first of any duplicates."""
        possible = (raw.pseudorange_m > _PSEUDORANGE_M[0]) & (raw.pseudorange_m < _PSEUDORANGE_M[1])
        rows = np.flatnonzero(possible & self._wanted[signals.system_of(raw.signal_id) & 0xFF])
        return rows[np.unique(raw.signal_id[rows], return_index=True)[1][:MAX_SIGNALS]]


def _valid(values: Floats, limit: float) -> Floats:
    """Receivers and converters write an exact zero for a value that they do not have."""
    return np.where((np.abs(values) < limit) & (values != 0), values, np.nan)


@dataclass(frozen=True)
class _CarrierState:
    time_s: float
    signal_id: Ints
    toe_s: Floats  # NaN without a carrier. A new ephemeris steps the modelled range just as a slip does.
    flags: Ints
    lock_time_s: Floats

    def slips_since(self, before: _CarrierState | None) -> Bools:
        if before is None or not len(before.signal_id):
            return np.ones(len(self.signal_id), bool)
        index, found = signals.match(before.signal_id, self.signal_id)
        step_s = min(self.time_s - before.time_s, _LOCK_TIME_LIMIT_S)
        return (
            ~found
            | (self.toe_s != before.toe_s[index])
            | ((self.flags ^ (before.flags[index] & ~LOST_LOCK)) != 0)
            | (self.lock_time_s < np.fmax(before.lock_time_s[index], 0.9 * step_s))
        )
