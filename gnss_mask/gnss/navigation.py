"""The store of navigation data, which knows the ephemeris to use for a satellite and a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from gnss_mask.gnss import signals
from gnss_mask.gnss.atmosphere import DEFAULT_KLOBUCHAR
from gnss_mask.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris, Klobuchar, NavRecord

MAX_AGE_S = {
    signals.GPS: 3 * 3600.0,
    signals.QZSS: 2 * 3600.0,
    signals.GALILEO: 4 * 3600.0,
    signals.BEIDOU: 4 * 3600.0,
    signals.GLONASS: 3600.0,
}
_GALILEO_LEAD_S = 600.0  # its orbits are fitted forwards from toe, and decay fast before it
_QZSS_L1_HEALTH = 0b110000  # the other bits are for signals that may be switched off in normal service


class Navigation:
    """Ephemerides by satellite, and the latest ionosphere coefficients by system."""

    def __init__(self, records: Iterable[NavRecord] = ()) -> None:
        self._ephemerides: dict[int, dict[tuple[float, bool], Ephemeris]] = {}
        self._klobuchar: dict[str, Klobuchar] = {}
        self.revision = 0  # counts changes
        for record in records:
            self.add(record)

    def __iter__(self) -> Iterator[NavRecord]:
        yield from self._klobuchar.values()
        for versions in self._ephemerides.values():
            yield from versions.values()

    def add(self, record: NavRecord) -> None:
        """Keep a record, in place of any for the same satellite and time. An impossible one is ignored."""
        if isinstance(record, Klobuchar):
            if self._klobuchar.get(record.system) != record and _plausible_ionosphere(record):
                self._klobuchar[record.system] = record
                self.revision += 1
            return
        key = (record.toe_s, _is_fnav(record))
        if self._ephemerides.get(record.sat, {}).get(key) != record and _plausible_orbit(record):
            self._ephemerides.setdefault(record.sat, {})[key] = record
            self.revision += 1

    def forget_before(self, time_s: float) -> None:
        """Drop what is too old ever to be used from `time_s` on."""
        for sat, versions in self._ephemerides.items():
            for key in [key for key in versions if key[0] < time_s - MAX_AGE_S[sat >> 8]]:
                del versions[key]

    def ephemeris(self, sat: int, time_s: float) -> Ephemeris | None:
        """The best ephemeris that is not too old, healthy or not."""
        fresh = [
            ephemeris
            for ephemeris in self._ephemerides.get(sat, {}).values()
            if age_s(ephemeris, time_s) <= MAX_AGE_S[sat >> 8]
        ]
        return min(fresh, key=lambda one: age_s(one, time_s) + 3600 * _is_fnav(one), default=None)

    def knows(self, sat: int) -> bool:
        """Whether there is an ephemeris for any time at all."""
        return bool(self._ephemerides.get(sat))

    @property
    def klobuchar(self) -> Klobuchar:
        """GPS's coefficients are global, so they go before the regional ones."""
        return next((self._klobuchar[s] for s in "GCJ" if s in self._klobuchar), DEFAULT_KLOBUCHAR)


def age_s(ephemeris: Ephemeris, time_s: float) -> float:
    """How far `time_s` lies from where the ephemeris is at its best."""
    since_s = time_s - ephemeris.toe_s
    if ephemeris.sat >> 8 == signals.GALILEO and since_s < -_GALILEO_LEAD_S:
        return 8 * -since_s
    return abs(since_s)


def is_healthy(ephemeris: Ephemeris) -> bool:
    if isinstance(ephemeris, GlonassEphemeris):
        return ephemeris.health == 0
    health = ephemeris.health & _QZSS_L1_HEALTH if ephemeris.sat >> 8 == signals.QZSS else ephemeris.health
    return health == 0 and 0 <= ephemeris.accuracy_m < 100


def _is_fnav(ephemeris: Ephemeris) -> bool:
    return isinstance(ephemeris, KeplerEphemeris) and ephemeris.fnav


def _plausible_ionosphere(model: Klobuchar) -> bool:
    return (
        any(model.alpha) and all(abs(a) < 1e-4 for a in model.alpha) and all(abs(b) < 1e8 for b in model.beta)
    )


def _plausible_orbit(ephemeris: Ephemeris) -> bool:
    numbers = [value for value in vars(ephemeris).values() if not isinstance(value, tuple)]
    if ephemeris.sat >> 8 not in MAX_AGE_S or not all(abs(number) < 1e10 for number in numbers):
        return False
    if isinstance(ephemeris, GlonassEphemeris):
        return (
            2.4e7 < math.hypot(*ephemeris.position_m) < 2.7e7
            and math.hypot(*ephemeris.velocity_mps) < 6e3
            and math.hypot(*ephemeris.acceleration_mps2) < 1e-3
            and -7 <= ephemeris.channel <= 13
        )
    return 4500 < ephemeris.sqrt_a < 6600 and 0 <= ephemeris.eccentricity < 0.3
