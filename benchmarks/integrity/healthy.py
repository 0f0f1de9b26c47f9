"""A plan's drive before any fault is put in: simulated, or a part of a real one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from benchmarks import drives
from benchmarks.integrity.plans import POOR_RECEIVER, Plan
from gnss_mask.formats.odometry_csv import read_odometry_csv
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.readers.logs import read_log, read_navigation
from gnss_mask.readers.truth import match_times, read_truth
from gnss_mask.records.epoch import RawEpoch
from gnss_mask.records.samples import MotionSample
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive
from gnss_mask.simulation.signal_faults import without
from gnss_mask.simulation.wheels import simulate_odometry

# A real drive has no labels. In a city, a signal this far below the receiver's strong ones is taken for a
# reflection: a wall costs 4 to 13 dB, and a low satellite as much.
_DIRECT_WITHIN_DB, _STRONG_PERCENTILE = 10.0, 95
# Real truth has no heading, so its course over 2 s stands in, where that is fast and straight enough.
_COURSE_HALF_S, _COURSE_RADPS = 1.0, 0.05
_COURSE_MPS = {True: 0.6, False: 3.0}  # for the robot's RTK truth, and for a car's
_COURSE_ERROR_RAD = math.radians(1.0)  # 3 cm over the robot's 1.8 m; a car's sideslip


@dataclass(frozen=True, eq=False)
class Reference:
    """The truth at each time for which a fix is due."""

    time_s: Floats
    position_m: Floats  # (n, 3), ECEF, of the antenna
    heading_rad: Floats  # NaN where it is not known
    speed_mps: Floats
    n_direct: Ints  # satellites in direct view
    heading_error_rad: float = 0.0  # by which `heading_rad` may itself be off

    @property
    def period_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    def position_at(self, time_s: float) -> Floats:
        return np.array([np.interp(time_s, self.time_s, axis_m) for axis_m in self.position_m.T])


@dataclass(frozen=True, eq=False)
class Healthy:
    start_s: float
    log: list[RawEpoch | Subframe]
    navigation: list[NavRecord]
    samples: list[MotionSample]  # with speed and yaw rate
    reference: Reference
    antenna_ahead_m: float
    n_direct_of: dict[str, Ints]  # by system, for each row of the reference


def healthy_drive(plan: Plan) -> Healthy:
    return _simulated(plan, plan.scenario) if plan.scenario else _recorded(plan)


def _simulated(plan: Plan, scenario: Scenario) -> Healthy:
    """Getting stuck is already in it, since that changes the way that the vehicle goes."""
    steps = list(simulate_drive(scenario))
    rows = [
        (one.raw.time_s, one.position_m, one.heading_rad, math.hypot(*one.velocity_mps), one.n_direct)
        for one in steps
    ]
    reference = Reference(*map(np.array, zip(*rows, strict=True)))
    log = list(without(records_of(steps), doppler=plan.lacks == "doppler", carrier=plan.lacks == "carrier"))
    samples = list(simulate_odometry(scenario)) if plan.has("odometry") else []
    n_direct_of = _by_system([one.labels.signal_id[~one.labels.nlos] for one in steps])
    return Healthy(scenario.start_s, log, [], samples, reference, scenario.antenna_ahead_m, n_direct_of)


def _recorded(plan: Plan) -> Healthy:
    whole = _whole_recording(plan.drive, plan.sky == "open")
    start_s = whole.start_s + plan.skipped_s
    first_s, end_s = start_s - 0.05, start_s + plan.duration_s - 0.05
    log = [raw for raw in whole.log if first_s <= raw.time_s < end_s]
    samples = [one for one in whole.samples if first_s - 1 <= one.time_s < end_s]
    all_rows = whole.reference
    kept = (all_rows.time_s >= first_s) & (all_rows.time_s <= log[-1].time_s + 0.05)
    columns = (
        all_rows.time_s,
        all_rows.position_m,
        all_rows.heading_rad,
        all_rows.speed_mps,
        all_rows.n_direct,
    )
    reference = Reference(*(column[kept] for column in columns), _COURSE_ERROR_RAD)
    n_direct_of = {system: counts[kept] for system, counts in whole.n_direct_of.items()}
    return Healthy(start_s, log, whole.navigation, samples, reference, whole.antenna_ahead_m, n_direct_of)


@lru_cache(maxsize=8)
def _whole_recording(name: str, is_open_sky: bool) -> Healthy:
    files = drives.drive(name)
    log = [record for record in read_log(files.obs) if isinstance(record, RawEpoch)]
    samples = list(read_odometry_csv(files.odometry))
    ahead_m = 0.0 if math.isnan(files.antenna_ahead_m) else files.antenna_ahead_m
    truth = read_truth(files.truth, interpolate=True)
    epochs_s = np.array([raw.time_s for raw in log])
    time_s = epochs_s if name == POOR_RECEIVER else _due_s(truth.track.time_s, epochs_s)
    time_s = time_s[np.isfinite(truth.positions_m(time_s)[:, 0])]

    before_m, now_m, after_m = (truth.positions_m(time_s + n * _COURSE_HALF_S) for n in (-1, 0, 1))
    axes = enu_axes_at(now_m[0])
    sample_s, *measured = np.array([one[:3] for one in samples]).T
    speed_mps, rate_radps = (np.interp(time_s, sample_s, column) for column in measured)
    chord_m = np.nan_to_num((after_m - before_m) @ axes[:2].T) @ [1j, 1]
    moves = (np.abs(chord_m) > 2 * _COURSE_HALF_S * _COURSE_MPS[is_open_sky]) & (speed_mps > 0)
    course_rad = np.interp(time_s, time_s[moves], np.unwrap(np.angle(chord_m[moves])))
    antenna_m = now_m + ahead_m * np.column_stack([np.sin(course_rad), np.cos(course_rad)]) @ axes[:2]
    heading_rad = np.where(moves & (np.abs(rate_radps) < _COURSE_RADPS), course_rad, np.nan)

    rows, has_epoch = match_times(epochs_s, time_s)
    n_direct_of = {system: n[rows] * has_epoch for system, n in _n_direct_of(log, is_open_sky).items()}
    reference = Reference(time_s, antenna_m, heading_rad, np.abs(speed_mps), sum(n_direct_of.values()))
    return Healthy(log[0].time_s, log, read_navigation(files.nav), samples, reference, ahead_m, n_direct_of)


def _due_s(truth_s: Floats, epochs_s: Floats) -> Floats:
    """The truth's times at the epochs, and in the log's gaps, where odometry may stand in."""
    period_s = float(np.median(np.diff(epochs_s)))
    return truth_s[match_times(epochs_s, truth_s)[1] | ~match_times(epochs_s, truth_s, 0.9 * period_s)[1]]


def _n_direct_of(log: list[RawEpoch], is_open_sky: bool) -> dict[str, Ints]:
    strong_dbhz = np.nanpercentile(np.concatenate([raw.cn0_dbhz for raw in log]), _STRONG_PERCENTILE)
    least_dbhz = 0.0 if is_open_sky else strong_dbhz - _DIRECT_WITHIN_DB
    return _by_system([raw.signal_id[raw.cn0_dbhz >= least_dbhz] for raw in log])


def _by_system(signal_ids: list[Ints]) -> dict[str, Ints]:
    """How many satellites of each system these signals come from, epoch by epoch."""
    systems = [np.unique(signals.sat_of(ids)) >> 8 for ids in signal_ids]
    return {
        name: np.array([np.count_nonzero(one == ord(name)) for one in systems]) for name in signals.SYSTEMS
    }
