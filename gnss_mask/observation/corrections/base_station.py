"""Differential corrections: a base station's measurements in, corrected epochs out."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from gnss_mask.errors import ConfigError, InputError
from gnss_mask.formats.rtcm.messages import Msm, RtcmParser, is_msm
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.frames import to_ecef, to_geodetic
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.observation.corrections.base_model import BaseModel, contradiction
from gnss_mask.observation.corrections.correcting import MAX_AGE_S, Corrector
from gnss_mask.observation.corrections.correction_table import ROW, CorrectionTable
from gnss_mask.observation.corrections.timed_queue import TimedQueue
from gnss_mask.parameters import Parameters, Settings, parameter
from gnss_mask.records.base_epoch import BaseEpoch, Station
from gnss_mask.records.corrections import Corrections
from gnss_mask.records.epoch import Epoch

_PSEUDORANGE_M = (1e6, 1e8)
_HEIGHT_RANGE_M = (-1000.0, 10_000.0)
_MIN_ELEVATION_RAD = math.radians(5.0)
_SAME_PLACE_M = 0.001


@dataclass(frozen=True)
class BaseParameters(Parameters):
    section = "base"

    rtcm_topic: str = parameter(
        "", "Topic of RTCM 3 from a base station. With `driver: port` it also goes to the receiver."
    )
    position: tuple[float, ...] = parameter(
        (), "The base's antenna, as latitude, longitude and ellipsoidal height, in place of what it says."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.position:
            lat_deg, lon_deg, h_ell_m = self.position
            if (
                abs(lat_deg) > 90
                or abs(lon_deg) > 360
                or not _HEIGHT_RANGE_M[0] < h_ell_m < _HEIGHT_RANGE_M[1]
            ):
                raise ConfigError(
                    f"parameter 'base.position' is {list(self.position)}, but must be latitude and longitude "
                    "in degrees and ellipsoidal height in metres, such as [52.51, 13.38, 76.2]"
                )

    @property
    def station(self) -> Station | None:
        if not self.position:
            return None
        x_m, y_m, z_m = to_ecef(*self.position).tolist()
        return Station((x_m, y_m, z_m))


class BaseStation:
    """Give it RTCM as that arrives, or a file's records through `queue`, and every epoch to `correct`."""

    def __init__(self, settings: Settings) -> None:
        self._given = settings.get(BaseParameters).station
        self.parser = RtcmParser()
        self.queue: TimedQueue[BaseEpoch | Msm] = TimedQueue(MAX_AGE_S)
        self.counts: Counter[str] = Counter()  # of the base's epochs: used, refused, unplaced; and malformed
        self.n_corrected = 0  # of the rover's
        self.refusal = ""  # why the base's position is not believed at present
        self.latest: Corrections | None = None
        self._model: BaseModel | None = None
        self._last_s = -math.inf
        self._table, self._corrector = CorrectionTable(), Corrector()
        self._station: Station | None = None

    @property
    def n_damaged(self) -> int:
        return self.parser.n_damaged + self.counts["malformed"]

    @property
    def n_faulty(self) -> int:
        return self._table.n_faulty

    def add_rtcm(self, data: bytes) -> None:
        for message in self.parser.feed(data):
            self.queue.add(message)

    def correct(self, epoch: Epoch, navigation: Navigation) -> Epoch:
        """`navigation` is the store that the epoch was built from."""
        if not self.queue.is_fed:
            return epoch
        if self._model is None or self._model.navigation is not navigation or epoch.time_s < self._last_s:
            self._model, self._corrector = BaseModel(navigation), Corrector()
            self._table.rows = self._table.rows[:0]
        self._last_s = epoch.time_s
        self._follow_ephemerides(self._model, epoch.time_s)
        due = self.queue.take(epoch.time_s, epoch.leap_s)
        for (time_s, station), group in groupby(due, lambda pair: (round(pair[0], 6), pair[1].station)):
            parts = [part for _, record in group if (part := self._decoded(record))]
            if (station := self._given or station) is None:
                self.counts["unplaced"] += 1
            elif parts:
                self._measure(self._model, epoch.time_s, time_s, station, parts)
        epoch = self._corrector.apply(epoch, self._table.rows, self._station)
        if len(epoch):
            self.latest = epoch.aiding.corrections
            self.n_corrected += self.latest is not None
        return epoch

    def why_unused(self) -> str:
        """Why the latest epoch had no corrections."""
        numbers = sorted(self.parser.counts)
        if self.refusal:
            return self.refusal
        if self.counts["used"]:
            return f"nothing from the base for {MAX_AGE_S:.0f} s, or none of the receiver's signals"
        if self.counts["unplaced"]:
            return "the base has not given its position (RTCM 1005 or 1006): set base.position"
        if numbers and not any(map(is_msm, numbers)):
            return f"the base sends RTCM {', '.join(map(str, numbers[:12]))}, but none of MSM4 to MSM7"
        if self.queue.is_fed:
            return (
                "no measurement of the base is of the receiver's time, and of a satellite with an ephemeris"
            )
        return "no RTCM 3 has come"

    def _decoded(self, record: BaseEpoch | Msm) -> BaseEpoch | None:
        try:
            return record.decode() if isinstance(record, Msm) else record
        except InputError:
            self.counts["malformed"] += 1
            return None

    def _follow_ephemerides(self, model: BaseModel, rover_s: float) -> None:
        """An old correction holds only with its own ephemeris, so it is worked out again with the rover's."""
        table = self._table
        table.rows = table.rows[rover_s - table.rows["time_s"] < MAX_AGE_S]
        if self._station is None or not len(table.rows):
            return
        issue = model.issue(rover_s, table.rows["signal_id"])
        table.rows, issue = table.rows[np.isfinite(issue)], issue[np.isfinite(issue)]
        if (changed := issue != table.rows["issue"]).any():
            now = model.evaluate(rover_s, self._station.position_m, *_measured(table.rows[changed]))
            table.remodel(changed, now.code_m, now.carrier_m, issue[changed])

    def _measure(
        self, model: BaseModel, rover_s: float, time_s: float, station: Station, parts: list[BaseEpoch]
    ) -> None:
        lat_deg, lon_deg, h_ell_m = to_geodetic(np.array(station.position_m))
        rows = _rows(parts, time_s)
        if not len(rows):
            return
        modelled = model.evaluate(rover_s, station.position_m, *_measured(rows))
        rows = rows[modelled.usable]
        rows["issue"] = model.issue(rover_s, rows["signal_id"])
        rows["model_code_m"], rows["model_carrier_m"] = modelled.code_m, modelled.carrier_m
        rows["elevation_rad"] = modelled.elevation_rad
        rows["code_m"] = rows["pseudorange_m"] - modelled.code_m
        rows["carrier_m"] *= modelled.wavelength_m if parts[0].carrier_in_cycles else 1.0
        rows["carrier_m"] -= modelled.carrier_m

        if (how := contradiction(rows["signal_id"], rows["code_m"], modelled.towards_enu)) is not None:
            place = f"{lat_deg:.7f}, {lon_deg:.7f}, {h_ell_m:.2f} m"
            self.refusal = how and f"the base is said to be at {place}, but {how}"
        is_new = self._station is None or math.dist(self._station[0], station[0]) > _SAME_PLACE_M
        if self.refusal:
            self.counts["refused"] += 1
        elif how is not None or not is_new:  # a new position waits for enough satellites to check it
            if is_new:
                self._table.start_over()
                self._station = station
            self._table.update(rows[rows["elevation_rad"] > _MIN_ELEVATION_RAD])
            self.counts["used"] += 1


def _rows(parts: list[BaseEpoch], time_s: float) -> Floats:
    """Those with a possible pseudorange, in the order of their ids."""
    rows = np.zeros(sum(len(part.signal_id) for part in parts), ROW)
    rows["time_s"], rows["carrier_m"] = time_s, np.concatenate([part.carrier for part in parts])
    for name in ("signal_id", "pseudorange_m", "lock"):
        rows[name] = np.concatenate([getattr(part, name) for part in parts])
    rows = rows[(rows["pseudorange_m"] > _PSEUDORANGE_M[0]) & (rows["pseudorange_m"] < _PSEUDORANGE_M[1])]
    return rows[signals.first_of_each(rows["signal_id"])]


def _measured(rows: Floats) -> tuple[Floats, Floats, Floats]:
    return rows["signal_id"], rows["time_s"], rows["pseudorange_m"]
