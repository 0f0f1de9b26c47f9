"""RTKLIB-EX as an independent reference for navigation data, orbits and UBX."""

import numpy as np
import pyrtklib5 as rtk

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MPS
from gnss_mask.gnss.time import GPS_EPOCH_UNIX_S, week_tow

_GOT_OBSERVATIONS, _GOT_EPHEMERIS = 1, 2  # from input_ubx
_FNAV_CLOCK = 1 << 8


def gtime(time_s):
    return rtk.gpst2time(*week_tow(time_s))


def seconds(time):
    return time.time - GPS_EPOCH_UNIX_S + time.sec


def array(values):
    result = rtk.Arr1Ddouble(len(values))
    for i, value in enumerate(values):
        result[i] = value
    return result


def values(pointer, n):
    return np.array([pointer[i] for i in range(n)])


_SAT_IDS = {
    rtk.satid2no(f"{s}{n:02d}"): signals.sat_id(f"{s}{n}") for s in signals.SYSTEMS for n in range(1, 64)
}


def key(ephemeris):
    """Satellite, toe and whether it is F/NAV, of an ephemeris of ours or of RTKLIB's."""
    if not hasattr(ephemeris, "toe"):
        return ephemeris.sat, ephemeris.toe_s, getattr(ephemeris, "fnav", False)
    sat = _SAT_IDS[ephemeris.sat]
    return sat, seconds(ephemeris.toe), sat >> 8 == signals.GALILEO and bool(ephemeris.code & _FNAV_CLOCK)


def state(ephemeris, time_s):
    """Position and clock, in metres, by one of RTKLIB's ephemerides."""
    position, clock, variance = rtk.Arr1Ddouble(3), rtk.Arr1Ddouble(1), rtk.Arr1Ddouble(1)
    evaluate = rtk.geph2pos if isinstance(ephemeris, rtk.geph_t) else rtk.eph2pos
    evaluate(gtime(time_s), ephemeris, position, clock, variance)
    return np.append(values(position, 3), clock[0] * LIGHT_MPS)


def read_rinex(paths):
    """RTKLIB's store of navigation data, which must be kept alive, and the real ephemerides in it."""
    nav = rtk.nav_t()
    for path in paths:
        assert rtk.readrnx(str(path), 1, "", rtk.obs_t(), nav, rtk.sta_t()) > 0
    kepler = [nav.eph[i] for i in range(nav.n) if nav.eph[i].sat in _SAT_IDS and nav.eph[i].A > 1e7]
    return nav, kepler + [nav.geph[i] for i in range(nav.ng)]


class UbxReader:
    """RTKLIB's decoder. What it yields is valid until it reads on."""

    def __init__(self, near_s):
        """It resolves the week of LNAV by the wall clock, which `near_s` therefore replaces."""
        self._near_s, self.raw = near_s, rtk.raw_t()
        assert rtk.init_raw(self.raw, rtk.STRFMT_UBX)
        self.raw.time = gtime(near_s)

    def _read(self, data, wanted):
        rtk.timeset(gtime(self._near_s))
        try:
            raw, step = self.raw, rtk.input_ubx
            yield from (raw for byte in data if step(raw, byte) == wanted)
        finally:
            rtk.timereset()

    def ephemerides(self, data):
        for raw in self._read(data, _GOT_EPHEMERIS):
            sat = _SAT_IDS[raw.ephsat]
            if sat >> 8 == signals.GLONASS:
                yield raw.nav.geph[(sat & 0xFF) - 1]
            else:
                yield raw.nav.eph[raw.ephsat - 1 + raw.ephset * rtk.MAXSAT]

    def satellites(self, data):
        """Each epoch's time, and by satellite the position, clock, velocity and drift at transmission."""
        for raw in self._read(data, _GOT_OBSERVATIONS):
            n, observations = raw.obs.n, raw.obs.data
            motion, clock, variance = (rtk.Arr1Ddouble(size * n) for size in (6, 2, 1))
            health = rtk.Arr1Dint(n)
            rtk.satposs(
                raw.time, observations[0], n, raw.nav, rtk.EPHOPT_BRDC, motion, clock, variance, health
            )
            rows = np.dstack([values(motion, 6 * n).reshape(n, 2, 3), values(clock, 2 * n).reshape(n, 2)])
            rows[:, :, 3] *= LIGHT_MPS
            sats = [_SAT_IDS.get(observations[i].sat) for i in range(n)]
            yield (
                seconds(raw.time),
                {sat: row.ravel() for sat, row in zip(sats, rows, strict=True) if row.any()},
            )

    def fixes(self, data):
        """For each epoch, ECEF position and velocity from L1, or None."""
        options = rtk.prcopt_t()
        rtk.resetsysopts()
        rtk.getsysopts(options, rtk.solopt_t(), rtk.filopt_t())
        options.mode, options.nf, options.navsys = rtk.PMODE_SINGLE, 1, rtk.SYS_ALL
        options.ionoopt, options.tropopt = rtk.IONOOPT_BRDC, rtk.TROPOPT_SAAS
        for raw in self._read(data, _GOT_OBSERVATIONS):
            solution, angles, text = rtk.sol_t(), rtk.Arr1Ddouble(2 * rtk.MAXOBS), rtk.Arr1Dchar(256)
            status = rtk.Arr1Dssat_t(rtk.MAXSAT)
            solved = rtk.pntpos(
                raw.obs.data[0], raw.obs.n, raw.nav, options, solution, angles, status[0], text
            )
            yield values(solution.rr, 6) if solved else None
