"""The real drives with the vehicle's odometry: as recorded, made worse, broken, and through made-up gaps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from benchmarks import drives
from benchmarks.scoring import run_epochs, score_fixes
from gnss_mask.evaluation.metrics import Score
from gnss_mask.formats.odometry_csv import read_odometry_csv
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Result
from gnss_mask.readers.merge import merge
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.samples import MotionSample

Columns = tuple[Floats, Floats, Floats]  # time, speed and yaw rate
Change = Callable[[Floats, Floats, Floats], Columns]

GAP_S, _GAP_PERIOD_S = 60.0, 180.0
_FAULT_S, _FAULT_PERIOD_S = 10.0, 300.0
_STRAIGHT_MPS, _STRAIGHT_RADPS = 3.0, 0.02


def as_recorded(time_s: Floats, speed_mps: Floats, rate_radps: Floats) -> Columns:
    return time_s, speed_mps, rate_radps


def cheap(time_s: Floats, speed_mps: Floats, rate_radps: Floats) -> Columns:
    """3% fast, a gyro bias of 0.003 rad/s, 0.05 m/s and 0.005 rad/s of noise a sample, and 0.2 s late."""
    noise = np.random.default_rng(0).standard_normal((2, len(time_s)))
    return time_s + 0.2, speed_mps * 1.03 + 0.05 * noise[0], rate_radps + 0.003 + 0.005 * noise[1]


def _failing(time_s: Floats) -> Bools:
    return (time_s - time_s[0] + _FAULT_PERIOD_S / 2) % _FAULT_PERIOD_S < _FAULT_S


def _frozen(time_s: Floats, speed_mps: Floats, rate_radps: Floats) -> Columns:
    last_good = np.maximum.accumulate(np.where(_failing(time_s), 0, np.arange(len(time_s))))
    return time_s, speed_mps[last_good], rate_radps


FAULTS: dict[str, Change] = {
    "speed frozen": _frozen,
    "speed zero": lambda t, v, w: (t, v * ~_failing(t), w),
    "speed doubled": lambda t, v, w: (t, v * (1 + _failing(t)), w),
    "gyro of the wrong sign": lambda t, v, w: (t, v, -w),
}
ONE_SENSOR: dict[str, Change] = {
    "speed alone": lambda t, v, w: (t, v, w * np.nan),
    "yaw rate alone": lambda t, v, w: (t, v * np.nan, w),
}


@cache
def _recorded(name: str) -> Columns:
    samples = read_odometry_csv(drives.drive(name).odometry, "")
    return tuple(np.array([(one.time_s, one.speed_mps, one.yaw_rate_radps) for one in samples]).T)


def with_odometry(name: str, epochs: Sequence[Epoch], change: Change = as_recorded) -> list[Epoch]:
    """Through the first stage, which also stands in for the epochs that are missing."""
    rows = np.column_stack(change(*_recorded(name))).tolist()
    samples = ((row[0], MotionSample(*row)) for row in rows if row[0] > epochs[0].time_s - 1)
    observer = Observer(Settings())
    return [epoch for record in merge(epochs, [samples]) for epoch in observer.feed(record)]


def run(name: str, change: Change = as_recorded, epochs: Sequence[Epoch] = ()) -> list[Result]:
    ahead_m = drives.drive(name).antenna_ahead_m
    values = {} if math.isnan(ahead_m) else {"antenna.offset_m": (ahead_m, 0.0, 0.0)}  # for the origin alone
    return run_epochs(name, with_odometry(name, epochs or drives.epochs(name), change), values)


def score_at_epochs(name: str, results: Sequence[Result]) -> Score:
    """Only where the receiver has an epoch, so that it compares with a run without odometry."""
    times_s = {epoch.time_s for epoch in drives.epochs(name)}
    return score_fixes(name, (one.fix for one in results if one.epoch.time_s in times_s))


def through_gaps(name: str) -> tuple[list[Result], list[float]]:
    """A minute of every three is cut out. Also give the error at each one's end, if the heading was known."""
    epochs = drives.epochs(name)
    start_s = epochs[0].time_s
    kept = [one for one in epochs if (one.time_s - start_s) % _GAP_PERIOD_S < _GAP_PERIOD_S - GAP_S]
    results = run(name, epochs=kept)
    fixes = [one.fix for one in results if one.fix]
    scored, errors_m = score_fixes(name, fixes), []
    for end_s in np.arange(start_s + _GAP_PERIOD_S, kept[-1].time_s, _GAP_PERIOD_S):
        before = [fix for fix in fixes if fix.time_s < end_s - GAP_S]
        (last,) = ((scored.time_s < end_s - 0.05) & (scored.time_s > end_s - 1.5)).nonzero()
        if len(last) and math.isfinite(before[-1].heading_rad):
            errors_m.append(float(scored.horizontal_m[last[-1]]))
    return results, errors_m


def heading_errors_deg(name: str, results: Sequence[Result]) -> Floats:
    """Against the truth's course, where that is straight and fast enough to tell, once there is a heading."""
    fixes = [one.fix for one in results if one.fix and math.isfinite(one.fix.heading_rad)]
    time_s, truth = np.array([fix.time_s for fix in fixes]), drives.truth(name)
    before, now, after = (truth.positions_m(time_s + shift_s) for shift_s in (-1, 0, 1))
    axes = enu_axes_at(fixes[0].position_m)
    first, second = ((step @ axes.T)[:, :2] @ [1j, 1] for step in (now - before, after - now))
    with np.errstate(invalid="ignore", divide="ignore"):
        straight = (np.abs(first) > _STRAIGHT_MPS) & (np.abs(np.angle(second / first)) < _STRAIGHT_RADPS)
    heading = np.exp(1j * np.array([fix.heading_rad for fix in fixes]))
    return np.abs(np.angle(heading[straight] / (first + second)[straight], deg=True))
