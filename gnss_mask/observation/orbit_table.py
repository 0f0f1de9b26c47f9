"""Satellite states for a whole epoch at once.

Evaluating an ephemeris costs about a hundred array operations. So each orbit is evaluated at five points of
a fixed five-minute window, and epochs read the polynomial through them, which errs by about 1 mm at most.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MPS, Floats, Ints
from gnss_mask.gnss.ephemeris import Ephemeris, GlonassEphemeris
from gnss_mask.gnss.navigation import Navigation, age_s, is_healthy
from gnss_mask.gnss.orbits import group_delay_m, position_and_clock

_WINDOW_S = 300.0
_POWERS = np.arange(5.0)
_NODES = -np.cos(np.pi * (_POWERS + 0.5) / 5)  # Chebyshev's, in half windows
_FIT = np.linalg.inv(_NODES[:, None] ** _POWERS)
_DERIVATIVE = np.diag(_POWERS[1:], 1) / (_WINDOW_S / 2)

_CLOCK, _N_STATES = 3, 8  # a state is position and clock, then their rates
# The table's columns.
_STATUS, _FREQUENCY, _STD, _TOE = range(4)
_COEFFICIENTS = slice(_TOE + 1, _TOE + 1 + len(_POWERS) * _N_STATES)

# Range error of a fresh ephemeris, and the age at which it has doubled. GLONASS's includes the receiver's
# delay for each channel.
_RANGE_ERROR = {
    signals.GPS: (0.6, 2.5 * 3600),
    signals.QZSS: (0.8, 1.5 * 3600),
    signals.GALILEO: (0.4, 3 * 3600),
    signals.BEIDOU: (0.8, 2 * 3600),
    signals.GLONASS: (2.5, 2400),
}
_UNKNOWN_GROUP_DELAY_M = 3.0


class Status(enum.IntEnum):
    USABLE = 0
    NO_EPHEMERIS = 1
    STALE = 2
    UNHEALTHY = 3
    UNSUPPORTED = 4


@dataclass(frozen=True)
class SignalFacts:
    """What the navigation data say of some usable signals, for the current window."""

    frequency_hz: Floats
    std_m: Floats
    toe_s: Floats
    coefficients: Floats  # (n, power, 8): position, clock and their rates


class OrbitTable:
    """Holds a polynomial for each signal seen in the current window."""

    def __init__(self, navigation: Navigation) -> None:
        self._navigation = navigation
        self._middle_s = math.nan
        self._revision = -1
        self._fits: dict[Ephemeris, Floats] = {}
        self._clear()

    def _clear(self) -> None:
        self._ids: Ints = np.zeros(0, np.int64)
        self._rows: Floats = np.zeros((0, _COEFFICIENTS.stop))

    def look_up(self, time_s: float, signal_id: Ints) -> tuple[Floats, SignalFacts]:
        """The `Status` of each signal, and the facts of those that are usable."""
        middle_s = (time_s // _WINDOW_S + 0.5) * _WINDOW_S
        if middle_s != self._middle_s:
            self._fits.clear()
        if (middle_s, self._navigation.revision) != (self._middle_s, self._revision):
            self._middle_s, self._revision = middle_s, self._navigation.revision
            self._clear()
        index, found = signals.match(self._ids, signal_id)
        if np.count_nonzero(found) < len(found):
            new = signal_id[~found]
            self._ids, order = np.unique(np.concatenate([self._ids, new]), return_index=True)
            self._rows = np.vstack([self._rows, *map(self._row, new.tolist())])[order]
            index = self._ids.searchsorted(signal_id)
        status = self._rows[:, _STATUS][index]
        rows = self._rows.take(index[status == Status.USABLE.value], axis=0)
        coefficients = rows[:, _COEFFICIENTS].reshape(-1, len(_POWERS), _N_STATES)
        return status, SignalFacts(rows[:, _FREQUENCY], rows[:, _STD], rows[:, _TOE], coefficients)

    def states(self, time_s: float, pseudorange_m: Floats, facts: SignalFacts) -> Floats:
        """Rows of position, clock, velocity and clock drift at each signal's time of transmission."""
        sent_s = (time_s - self._middle_s) - (pseudorange_m + facts.coefficients[:, 0, _CLOCK]) / LIGHT_MPS
        basis = (sent_s / (_WINDOW_S / 2))[:, None, None] ** _POWERS
        return (basis @ facts.coefficients)[:, 0]

    def _row(self, signal: int) -> Floats:
        row = np.zeros(self._rows.shape[1])
        ephemeris = self._navigation.ephemeris(signal >> 16, self._middle_s)
        if math.isnan(signals.frequency_hz(signal, glonass_channel=0)):
            row[_STATUS] = Status.UNSUPPORTED
        elif ephemeris is None:
            row[_STATUS] = Status.STALE if self._navigation.knows(signal >> 16) else Status.NO_EPHEMERIS
        elif not is_healthy(ephemeris):
            row[_STATUS] = Status.UNHEALTHY
        else:
            channel = ephemeris.channel if isinstance(ephemeris, GlonassEphemeris) else 0
            std_m = _range_error_m(ephemeris, signal, self._middle_s)
            row[[_FREQUENCY, _STD, _TOE]] = signals.frequency_hz(signal, channel), std_m, ephemeris.toe_s
            coefficients = self._fit(ephemeris).copy()
            coefficients[0, _CLOCK] -= group_delay_m(ephemeris, signal)
            row[_COEFFICIENTS] = coefficients.ravel()
        return row

    def _fit(self, ephemeris: Ephemeris) -> Floats:
        if ephemeris not in self._fits:
            values = _FIT @ position_and_clock(ephemeris, _NODES * _WINDOW_S / 2, self._middle_s)
            self._fits[ephemeris] = np.hstack([values, _DERIVATIVE @ values])
        return self._fits[ephemeris]


def _range_error_m(ephemeris: Ephemeris, signal: int, time_s: float) -> float:
    fresh_m, doubling_s = _RANGE_ERROR[signal >> 24]
    error_m = fresh_m * (1 + (age_s(ephemeris, time_s) / doubling_s) ** 4)
    # D1 and D2 carry no group delay for the B2a and B2b signals of BeiDou 3.
    beidou3 = signal >> 24 == signals.BEIDOU and signal >> 16 & 0xFF > 18
    unknown_delay = beidou3 and chr(signal >> 8 & 0xFF) in "578"
    return math.hypot(error_m, _UNKNOWN_GROUP_DELAY_M * unknown_delay)
