"""Ties the track to the receiver's RTK fix, and carries that on when it is lost or false.

The estimator's steps, by carrier and odometry, add up to a path whose shape is good to centimetres though its
place is not. An RTK fix places it. The estimator never sees that fix, so the path stays an independent check
on the next one, and the code's steady error cannot pull the track back.
"""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from gnss_mask.estimators.output import HPL_SIGMAS
from gnss_mask.filtering.kalman.states import STEP_POSITION
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import LIGHT_MPS, Floats
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.records.aiding import RECEIVER_FIX
from gnss_mask.records.corrections import ReceiverFix
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.fix import Fix

_SHAPE = np.diag([1.0, 1.0, 2.0]) ** 2  # a height errs about twice as much as each level axis
_MIN_STD_M = 0.01  # receivers state less than an RTK fix is good for

# How the path strays. Tuned on the two walks, with their RTK fix withheld.
_STEP_SCALE = 2.0  # of the steps' variance
_PERSISTING = np.array([0.3, 0.3, 0.7])  # the share of a step's error that the next steps repeat
_DRIFT_MPS = 0.003  # by the change in ionosphere and satellite clocks
_OWN_ERROR_S, _STEADY_ERROR_S = 100.0, 600.0  # over which the estimator's error changes in part, and wholly

_GATE_CHI2 = 16.0  # 99.9% of three degrees of freedom
_GATE_FLOOR_M2 = np.diag([0.3, 0.3, 0.5]) ** 2  # so that no true fix of the walks is refused
_DATUM_M2 = _SHAPE * 4.0**2  # how far a first fix may lie from ours, as its base may be ill surveyed
_PATIENCE_S = 30.0  # a fix that contradicts the path so long, and steadily, is right after all
_RIVAL_GAP_S, _FALSE_M = 5.0, 1.0  # a run of refused fixes ends after such a gap, or so near the path

_MAX_LATE_S = 2.5  # of a fix, behind its epoch
_SAME_EPOCH_S = 0.03  # below the period at 25 Hz
_SAME_INSTANT_S = 0.002  # receivers round the time of a fix to 1 ms
_UNKNOWN_VELOCITY_M2PS2 = np.eye(3) * 30.0**2  # a car's on a motorway


@dataclass(frozen=True)
class _Waypoint:
    """The path at one epoch. Positions are ECEF, and covariances east, north and up."""

    fix: Fix  # the estimator's own
    path_m: Floats
    walked_m2: Floats  # the sum of the steps' covariances
    strayed_m: Floats  # and that of their standard deviations

    def followed_by(self, fix: Fix, step_m: Floats, step_m2: Floats) -> _Waypoint:
        strayed_m = self.strayed_m + np.sqrt(np.abs(np.diag(step_m2)))
        return _Waypoint(fix, self.path_m + step_m, self.walked_m2 + step_m2, strayed_m)


@dataclass(frozen=True)
class _Tie:
    """An RTK fix, and the path at its instant."""

    at: _Waypoint
    position_m: Floats
    covariance_m2: Floats
    since_s: float  # when the run of fixes that agree with it began

    def carried_to(self, now: _Waypoint) -> tuple[Floats, Floats]:
        """By the path while that is the better, and in the end by the estimator's fix with an offset."""
        then, axes = self.at, enu_axes_at(self.position_m)
        age_s = abs(now.fix.time_s - then.fix.time_s)
        by_path_m = self.position_m + (now.path_m - then.path_m)
        walked_m2 = now.walked_m2 - then.walked_m2
        if np.linalg.eigvalsh(walked_m2)[0] < 0:  # tied while coasting, off the tracker's own path
            walked_m2 = np.diag(np.abs(np.diag(walked_m2)))
        path_m2 = walked_m2 * _STEP_SCALE + _SHAPE * (_DRIFT_MPS * age_s) ** 2
        path_m2 += np.diag(np.square((now.strayed_m - then.strayed_m) * _PERSISTING))
        if not age_s:
            return by_path_m, self.covariance_m2

        offset_m = self.position_m - then.fix.position_m
        if _chi2(axes @ offset_m, then.fix.position_cov_enu_m2) < _GATE_CHI2:  # our error, not the datum's
            offset_m = offset_m * math.exp(-age_s / _STEADY_ERROR_S)
        own_m2 = (then.fix.position_cov_enu_m2 + now.fix.position_cov_enu_m2) * -math.expm1(
            -age_s / _OWN_ERROR_S
        )
        own_m2 = own_m2 + path_m2 * math.exp(-age_s / _OWN_ERROR_S)  # it took the same steps
        # Squared, since the two err together, and so the worse one has little to add.
        share = 1 / (1 + (np.trace(own_m2[:2, :2]) / np.trace(path_m2[:2, :2])) ** 2)
        position_m = by_path_m + share * (now.fix.position_m + offset_m - by_path_m)
        return position_m, self.covariance_m2 + path_m2 + share * (own_m2 - path_m2)

    def admits(self, other: _Tie) -> bool:
        position_m, covariance_m2 = self.carried_to(other.at)
        return other.lies_within(position_m, covariance_m2 + _GATE_FLOOR_M2)

    def lies_within(self, position_m: Floats, covariance_m2: Floats) -> bool:
        apart_m = enu_axes_at(position_m) @ (self.position_m - position_m)
        return _chi2(apart_m, covariance_m2 + self.covariance_m2) < _GATE_CHI2


class RtkAnchor:
    """Call `update` for every epoch of one stream. Until the first RTK fix it changes nothing."""

    def __init__(self) -> None:
        self._path: deque[_Waypoint] = deque()
        self._tracked: _Waypoint | None = None  # the last that a tracker reached
        self._tie: _Tie | None = None
        self._rival: _Tie | None = None  # the latest fix that was refused

    def update(self, epoch: Epoch, fix: Fix | None, tracker: Tracker | None) -> Fix | None:
        """`fix` is the estimator's, and `tracker` its filter if it has one."""
        given = epoch.aiding.receiver_fix
        if given is None and not self._path:
            return fix
        if fix is None:
            return None if given is None else _alone(epoch, given)
        self._extend_path(fix, tracker)
        offered = None if given is None else self._tie_of(given)
        used = offered is not None and self._judge(offered)
        if offered is not None and not used:
            fix = dataclasses.replace(fix, rejected_aids=(*fix.rejected_aids, RECEIVER_FIX))
        if self._tie is None:
            return fix
        position_m, covariance_m2 = self._tie.carried_to(self._path[-1])
        return dataclasses.replace(
            fix,
            position_m=position_m,
            position_cov_enu_m2=covariance_m2,
            hpl_m=_hpl_m(covariance_m2),
            aids=(*fix.aids, RECEIVER_FIX) if used else fix.aids,
        )

    def _extend_path(self, fix: Fix, tracker: Tracker | None) -> None:
        last, tracked = self._path[-1] if self._path else None, self._tracked
        now = _Waypoint(fix, fix.position_m, np.zeros((3, 3)), np.zeros(3))
        if tracker is not None and tracker.epoch.time_s != fix.time_s:
            tracker = None  # it is coasting, and its next step will span this epoch
        if tracker and tracked and abs(fix.time_s - tracker.step_s - tracked.fix.time_s) < _SAME_INSTANT_S:
            step_m2 = tracker.kalman.covariance[STEP_POSITION, STEP_POSITION]
            now = tracked.followed_by(fix, tracker.kalman.state[STEP_POSITION] @ tracker.gnss.axes, step_m2)
        elif last:
            now = last.followed_by(fix, *_step_by_velocity(last.fix, fix))
        self._tracked = now if tracker else tracked
        self._path.append(now)
        while fix.time_s - self._path[0].fix.time_s > _MAX_LATE_S:
            self._path.popleft()

    def _tie_of(self, given: ReceiverFix) -> _Tie:
        """Moved by our velocity to the nearest epoch, if it lies between two."""
        at = min(self._path, key=lambda one: abs(one.fix.gps_time_s - given.time_s))
        position_m, covariance_m2 = np.array(given.position_m), _covariance_m2(given)
        ahead_s = at.fix.gps_time_s - given.time_s
        if abs(ahead_s) > _SAME_INSTANT_S:
            position_m = position_m + at.fix.velocity_enu_mps @ enu_axes_at(position_m) * ahead_s
            covariance_m2 = covariance_m2 + _unknown_step_m2(at.fix, ahead_s)
        return _Tie(at, position_m, covariance_m2, given.time_s)

    def _judge(self, offered: _Tie) -> bool:
        """Whether to follow it. If so, it becomes the tie."""
        tie, rival, own = self._tie, self._rival, offered.at.fix
        if tie is None and offered.lies_within(own.position_m, own.position_cov_enu_m2 + _DATUM_M2):
            self._tie = offered
            return True
        # As the gate widens with time, it must not swallow the very fixes that it has been refusing.
        contested = rival is not None and own.time_s - rival.at.fix.time_s < _RIVAL_GAP_S
        continues = rival is not None and contested and rival.admits(offered)
        if tie is not None and tie.admits(offered) and not (continues and self._is_nearer_rival(offered)):
            self._tie, self._rival = offered, None
            return True
        self._rival = dataclasses.replace(offered, since_s=rival.since_s) if rival and continues else offered
        if offered.since_s - self._rival.since_s < _PATIENCE_S:
            return False
        self._tie, self._rival = offered, None
        return True

    def _is_nearer_rival(self, offered: _Tie) -> bool:
        assert self._tie and self._rival
        to_tie_m, to_rival_m = (
            math.dist(one.carried_to(offered.at)[0], offered.position_m) for one in (self._tie, self._rival)
        )
        return to_tie_m > to_rival_m + _FALSE_M


def _alone(epoch: Epoch, given: ReceiverFix) -> Fix | None:
    """While we have no fix, as before the ephemerides are in, the receiver's passes unchecked."""
    if abs(epoch.time_s - given.time_s) > _SAME_EPOCH_S:
        return None
    covariance_m2 = _covariance_m2(given)
    return Fix(
        time_s=epoch.time_s,
        position_m=np.array(given.position_m),
        velocity_enu_mps=np.zeros(3),
        position_cov_enu_m2=covariance_m2,
        velocity_cov_enu_m2ps2=_UNKNOWN_VELOCITY_M2PS2,
        hpl_m=_hpl_m(covariance_m2),
        clock_bias_m=(epoch.time_s - given.time_s) * LIGHT_MPS,
        n_used=0,
        n_masked=0,
        systems="",
        aids=(RECEIVER_FIX,),
    )


def _step_by_velocity(last: Fix, fix: Fix) -> tuple[Floats, Floats]:
    step_s = fix.time_s - last.time_s
    velocity_mps = (last.velocity_enu_mps + fix.velocity_enu_mps) / 2
    return velocity_mps @ enu_axes_at(fix.position_m) * step_s, _unknown_step_m2(fix, step_s)


def _unknown_step_m2(fix: Fix, step_s: float) -> Floats:
    """The velocity's error, and a change of acceleration."""
    return fix.velocity_cov_enu_m2ps2 * step_s**2 + np.eye(3) * (0.1 * step_s**2) ** 2


def _covariance_m2(given: ReceiverFix) -> Floats:
    std_m = np.maximum([given.horizontal_std_m, given.horizontal_std_m, given.vertical_std_m], _MIN_STD_M)
    return np.diag(std_m**2)


def _hpl_m(covariance_m2: Floats) -> float:
    return HPL_SIGMAS * math.sqrt(np.linalg.eigvalsh(covariance_m2[:2, :2])[-1])


def _chi2(error_m: Floats, covariance_m2: Floats) -> float:
    return float(error_m @ np.linalg.solve(covariance_m2, error_m))
