"""mask.csv: one row a signal and epoch."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gnss_mask.formats.tracks.track_csv import time_cells
from gnss_mask.gnss.signals import signal_name
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask

# Readers go by name, so a later release may append columns but never changes one.
MASK_HEADER = (
    "gps_week,gps_tow,sat,signal,p_fault,masked,weight,correction_m,p_fault_doppler,"
    "elevation_deg,azimuth_deg,cn0_dbhz,reason\n"
)
_ROW = ",%s,%.4f,%d,%.4f,%.3f,%.4f,%.1f,%.1f,%.1f,%s\n"


def mask_rows(epoch: Epoch, mask: Mask) -> str:
    row = time_cells(epoch.time_s) + _ROW
    angles_deg = np.degrees(epoch.elevation_rad), np.degrees(epoch.azimuth_rad) % 360
    numbers = mask.p_fault, mask.masked, mask.weight, mask.correction_m, mask.p_fault_doppler, *angles_deg
    columns = (
        map(_name_cells, epoch.signal_id.tolist()),
        *(column.tolist() for column in (*numbers, epoch.cn0_dbhz)),
        map(_quoted, mask.reason.tolist()),
    )
    return "".join(map(row.__mod__, zip(*columns, strict=True)))


@lru_cache(maxsize=4096)
def _name_cells(signal: int) -> str:
    return ",".join(signal_name(signal))


@lru_cache(maxsize=256)
def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text
