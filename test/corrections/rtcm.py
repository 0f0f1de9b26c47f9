"""RTCM 3 as RTKLIB's encoder writes it."""

import numpy as np
import pyrtklib5 as rtk

from gnss_mask.formats.subframes.bits import crc24q
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MPS
from test.rtklib import gtime

_FIRST_NUMBERS = {"G": 1070, "R": 1080, "E": 1090, "J": 1110, "C": 1120}


def frame(payload):
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + crc24q(body).to_bytes(3, "big")


def wavelengths_m(raw):
    pairs = zip(raw.signal_id.tolist(), raw.glonass_channel, strict=True)
    return LIGHT_MPS / np.array([signals.frequency_hz(*pair) for pair in pairs])


class Encoder:
    """For one station, and one signal of each satellite."""

    def __init__(self, station_id=7):
        self._rtcm = rtk.rtcm_t()
        assert rtk.init_rtcm(self._rtcm)
        self._rtcm.staid = station_id

    def position(self, position_m, number=1005):
        for axis, value_m in enumerate(position_m):
            self._rtcm.sta.pos[axis] = value_m
        self._rtcm.sta.hgt = 1.5
        return self._message(number)

    def measurements(self, raw, msm=7):
        rtcm = self._rtcm
        rtcm.time, rtcm.obs.n = gtime(raw.time_s), len(raw)
        for row, (sat, code) in enumerate(raw.names()):
            one = rtcm.obs.data[row]
            one.time, one.sat = rtcm.time, rtk.satid2no(sat)
            one.code[0], one.P[0], one.SNR[0] = rtk.obs2code(code), raw.pseudorange_m[row], 40
            one.L[0], one.LLI[0] = np.nan_to_num(raw.carrier_cycles[row]), int(raw.carrier_flags[row] & 3)
            if sat[0] == "R":
                rtcm.nav.glo_fcn[int(sat[1:]) - 1] = int(raw.glonass_channel[row]) + 8
        systems = dict.fromkeys(sat[0] for sat, _ in raw.names())
        return b"".join(self._message(_FIRST_NUMBERS[system] + msm) for system in systems)

    def _message(self, number):
        assert rtk.gen_rtcm3(self._rtcm, number, 0, 0)
        return bytes(self._rtcm.buff[index] for index in range(self._rtcm.nbyte))


def stream(steps, msm=7):
    """What a simulated base would send, an epoch at a time."""
    encoder = Encoder()
    return [encoder.position(step.position_m) + encoder.measurements(step.raw, msm) for step in steps]
