"""Setting the vehicle's sensors aside while good Dopplers contradict them, and taking them back."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from gnss_mask.filtering.faults.doppler import doppler_fault, doppler_odds
from gnss_mask.filtering.faults.mixture import Mixture
from gnss_mask.filtering.kalman.linear import MISSING_VARIANCE, Estimate, Measurements, solve
from gnss_mask.filtering.kalman.states import RATES
from gnss_mask.filtering.noise.nominal import Noise
from gnss_mask.gnss.constants import Floats

# Tuned on the drives with odometry, with faults put in.
_FREE_M2PS2 = np.diag([1.0, 1.0, 0.0, 0.0]) ** 2  # loosens the prediction, which earlier odometry has shaped
_CAUTION_LOG_ODDS = 0.9  # more doubt than usual, since a reflected Doppler must not condemn good wheels
_MIN_GOOD = 3.0  # satellites, weighted by how sure it is that they are clean
_MARGIN = 3.0  # of log likelihood, which a free velocity gains by chance
_AGREED = 0.85  # the share of good Dopplers that must fit the odometry to spare a second fit

_SET_ASIDE, _MOST_EVIDENCE = 4.0, 8.0  # log likelihood ratios; the cap lets a sensor come back
_ONE_BEND = 3.0  # the most evidence that one bend gives, either way
_GATE_SIGMAS = 4.5  # of a speed's innovation
_AGREEMENT_PS, _SILENCE_PS = 3.0, 1.0  # how fast evidence fades, with good Dopplers and without
_MIN_TURN_RAD = 0.06  # less is a straight road
_MAX_COURSE_STD_RAD, _COURSE_LIFE_S = 0.2, 30.0  # beyond either a course is not compared
_COURSE_FLOOR_RAD = 0.02  # of sideslip
_SWING_M, _SWING_S = 1.0, 0.3  # an unknown lever arm and gyro delay


class DopplerOpinion(NamedTuple):
    """The level velocity, east + i north, that the Dopplers give without this epoch's odometry."""

    velocity_mps: complex
    variance_m2ps2: float  # infinite if too few are good
    log_ratio: float  # of their likelihood at that velocity, over that at the odometry's


NO_OPINION = DopplerOpinion(0j, math.inf, 0.0)
AGREEMENT = DopplerOpinion(0j, math.inf, -math.inf)  # so plain that it needs no fit of its own


def doppler_opinion(
    rate: Measurements, noise: Noise, share: Floats, free: Estimate, aided: Estimate, needs_course: bool
) -> DopplerOpinion:
    """`free` and `aided` are the estimates before and after the odometry. `rate` is against `free`."""
    if len(share) <= _MIN_GOOD:
        return NO_OPINION
    design, variance = rate.design[:, RATES].copy(), np.minimum(rate.variance, MISSING_VARIANCE)
    rates, shift = free[0][RATES], (aided[0] - free[0])[RATES]
    odds = doppler_odds(noise, _CAUTION_LOG_ODDS)
    fault = doppler_fault(math.hypot(*rates[:2].tolist()))
    with_odometry = Mixture(design, rate.innovation - design.dot(shift), variance, odds, fault, share)
    p_aided, aided_likelihood = with_odometry.judge(aided[1][RATES, RATES], rounds=2)
    good = with_odometry.expected_clean * share * (variance < MISSING_VARIANCE)
    n_good = sum(good.tolist())
    if n_good < _MIN_GOOD:
        return NO_OPINION
    if not needs_course and good.dot(p_aided) > _AGREED * n_good:
        return AGREEMENT

    prior = free[1][RATES, RATES] + _FREE_M2PS2
    alone = Mixture(design, rate.innovation, variance, odds, fault, share)
    p_clean, likelihood = alone.judge(prior, rounds=3)
    weight = p_clean * share * (variance < MISSING_VARIANCE)
    if weight.dot(alone.expected_clean) < _MIN_GOOD:
        return NO_OPINION
    error, covariance = solve(prior, Measurements(rate.innovation, design, variance), weight)
    return DopplerOpinion(
        complex(*(rates + error)[:2].tolist()),
        float(covariance[0, 0] + covariance[1, 1]),
        float(np.log(likelihood / aided_likelihood).dot(share)) - _MARGIN,
    )


class Cusum:
    """Page's cumulative sum of the evidence for a fault. Once set, it stays until the evidence is gone."""

    def __init__(self) -> None:
        self._evidence = 0.0
        self.failed = False

    def add(self, log_ratio: float) -> None:
        self._evidence = min(max(self._evidence + log_ratio, 0.0), _MOST_EVIDENCE)
        self.failed = self._evidence > (0.0 if self.failed else _SET_ASIDE)

    def condemn(self) -> None:
        self.add(_MOST_EVIDENCE)

    def clear(self) -> None:
        self.add(-_MOST_EVIDENCE)


class GyroMonitor(Cusum):
    """Holds the gyro against the turn of the Dopplers' course.

    Any gyro agrees with a straight road, one of the wrong sign too, so only a bend can clear it.
    """

    def __init__(self) -> None:
        super().__init__()
        self._course: tuple[complex, float] | None = None  # the direction to compare with, and its variance
        self._turn_rad = self._age_s = 0.0
        self._contradicted = False  # the filter's velocity, since that course

    def forget_course(self) -> None:
        self._course = None

    def observe(self, opinion: DopplerOpinion, rates_radps: list[float], step_s: float) -> None:
        if not rates_radps:
            return
        self._turn_rad += sum(rates_radps) / len(rates_radps) * step_s
        self._contradicted |= opinion.log_ratio > 0
        self._age_s += step_s
        speed_mps = max(abs(opinion.velocity_mps), 1e-3)
        variance = opinion.variance_m2ps2 / speed_mps**2 + _COURSE_FLOOR_RAD**2
        if variance > _MAX_COURSE_STD_RAD**2 or self._age_s < 0.9:
            return
        # In a bend the antenna swings out, and the gyro may be late.
        variance += (
            min(abs(rates_radps[-1]) * (_SWING_M / speed_mps + _SWING_S) / 2, _MAX_COURSE_STD_RAD) ** 2
        )
        if self._course is not None and self._age_s < _COURSE_LIFE_S:
            turned = opinion.velocity_mps / self._course[0]
            # Squared, since reversing turns the course by half a circle.
            seen_rad = cmath.phase(turned**2) / 2
            miss_rad = cmath.phase((turned * cmath.rect(1, -self._turn_rad)) ** 2) / 2
            both = variance + self._course[1] + (0.05 * self._turn_rad) ** 2
            size_rad = max(abs(seen_rad), abs(self._turn_rad))
            if size_rad < max(_MIN_TURN_RAD, 3 * math.sqrt(both)):
                if self._age_s < _COURSE_LIFE_S / 6:
                    return
            else:  # a gyro that steers the filter to where the Dopplers agree is not to blame
                most = _ONE_BEND if self._contradicted or self.failed else 0.0
                self.add(min(miss_rad**2 / both / 2 - _ONE_BEND, most))
        self._contradicted = False
        self._course, self._turn_rad, self._age_s = (opinion.velocity_mps, variance), 0.0, 0.0


class OdometryMonitor:
    """A misfit along the vehicle is the speed's fault, and one across it the heading's."""

    def __init__(self) -> None:
        self.speed, self.heading, self.gyro = Cusum(), Cusum(), GyroMonitor()

    def judge_velocity(
        self, opinion: DopplerOpinion, miss_mps: complex, yaw_rad: float, speed_sigmas: float, step_s: float
    ) -> None:
        """`yaw_rad` is NaN while unknown. A speed that no acceleration can reach fails without a Doppler."""
        miss = miss_mps * complex(math.cos(yaw_rad), -math.sin(yaw_rad))
        across, share = abs(miss.imag) > abs(miss.real), min(step_s, 1.0)
        fading = -(_AGREEMENT_PS if opinion is not NO_OPINION else _SILENCE_PS)
        against = opinion.log_ratio if opinion.log_ratio > 0 else fading
        self.speed.add(
            _MOST_EVIDENCE if speed_sigmas > _GATE_SIGMAS else share * (fading if across else against)
        )
        self.heading.add(share * (against if across else fading))
