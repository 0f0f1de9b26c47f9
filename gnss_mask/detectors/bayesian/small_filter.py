"""What both masks share: the paper's small filter, and what real data adds to it."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from gnss_mask.detectors.base import Detector
from gnss_mask.estimators.divergence import Watchdog
from gnss_mask.estimators.faults import prior_log_odds
from gnss_mask.estimators.kalman import POSITION, VELOCITY, KalmanFilter
from gnss_mask.estimators.linear import Measurements
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.estimators.robust import MISSING_VARIANCE, Mixture, cauchy
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Parameters, Settings, parameter

_FLAT_ODDS = 1 / 3
_CODE_CORRELATION_S = 3.0
_FAULT_RATE_MPS = 1.5
_DOPPLER_ROUNDS = 4
_STATIC_WALK_M2PS = 0.01**2
_PATH_WALK_M2PM = 0.0
K = dict(dog=1, dodds=0.5, fs=0.0, share=0)


@dataclass(frozen=True)
class MaskParameters(Parameters):
    """What `ibm` and `vbm` both have, each in its own section."""

    form: str = parameter(
        "working", "The form for real data, or the paper's.", choices=("working", "printed")
    )
    priors: bool = parameter(True, "Expect more faults in weak, low or unlocked signals.")
    code_std_m: float = parameter(
        0.0, "Noise of a clean code; 0 derives it from C/N0.", unit="m", minimum=0, maximum=100
    )
    fault_std_m: float = parameter(25.0, "Noise that a fault adds.", unit="m", minimum=1, maximum=1000)

    @property
    def printed(self) -> bool:
        return self.form == "printed"


@dataclass(frozen=True)
class Prediction:
    """The filter's view of an epoch before it uses the code."""

    code: Measurements
    fault_odds: Floats  # prior, in the long run
    transition: Floats  # takes an error of the last epoch's state to one of the present state
    news: float  # 0 to 1: how much of an independent sample the code is


@dataclass(frozen=True)
class Verdict:
    """On the codes."""

    p_fault: Floats
    masked: Bools
    weight: Floats
    confidence: float


class SmallFilterDetector(Detector):
    """Brings the shared Kalman filter up to each epoch. Subclasses judge the code and update it with that."""

    def __init__(self, settings: Settings, parameters: MaskParameters) -> None:
        super().__init__(settings)
        self._shared = parameters
        self._kalman: KalmanFilter | None = None
        self._watchdog: Watchdog

    @abstractmethod
    def _start(self, kalman: KalmanFilter) -> None:
        """Forget everything, for a new filter."""

    @abstractmethod
    def _judge(self, kalman: KalmanFilter, prediction: Prediction) -> Verdict: ...

    def detect(self, epoch: Epoch, upstream: Mask) -> Mask:
        if self._kalman is None:
            self._kalman = KalmanFilter(self.settings.get(MotionParameters), epoch)
            self._watchdog = Watchdog(printed=False)
            self._start(self._kalman)
        kalman = self._kalman
        prediction = self._predict(kalman, epoch)
        if self._shared.printed:
            verdict = self._judge(kalman, prediction)
            # The paper only masks, and a masked code takes its Doppler along (assumption 1).
            return self._mask(
                epoch, dataclasses.replace(verdict, weight=np.ones(len(epoch))), 1.0 * verdict.masked
            )
        p_fault_doppler, prediction = self._use_doppler(kalman, prediction)
        mask = self._mask(epoch, self._judge(kalman, prediction), p_fault_doppler)
        if K["dog"] and self._watchdog.has_diverged(kalman, upstream, mask):
            self._kalman = None
        return mask

    def _predict(self, kalman: KalmanFilter, epoch: Epoch) -> Prediction:
        n_states = len(kalman.state)
        kalman.predict(epoch)
        kalman.widen(POSITION, np.eye(3) * (_STATIC_WALK_M2PS * kalman.step_s))
        odds = np.exp(prior_log_odds(kalman)) if self._shared.priors else np.full(len(epoch), _FLAT_ODDS)
        return Prediction(self._code(kalman), odds, kalman.transition[:, :n_states], 1.0)

    def _use_doppler(self, kalman: KalmanFilter, prediction: Prediction) -> tuple[Floats, Prediction]:
        """Sharpen the prediction with the Dopplers that agree. Also return their probabilities of a fault."""
        speed_mps = math.hypot(*kalman.state[VELOCITY])
        kalman.widen(POSITION, np.eye(3) * (_PATH_WALK_M2PM * speed_mps * kalman.step_s))
        rate = kalman.rate()
        variance = np.minimum(rate.variance, MISSING_VARIANCE)
        model = Mixture(
            rate.design,
            rate.innovation,
            variance,
            prediction.fault_odds * K["dodds"],
            cauchy((_FAULT_RATE_MPS + K["fs"] * speed_mps) ** 2),
        )
        p_clean = model.judge(kalman.covariance, _DOPPLER_ROUNDS)[0]
        kalman.update(rate, p_clean)
        information = (rate.design.T * (p_clean / rate.variance)) @ rate.design
        transition = prediction.transition - kalman.covariance @ information @ prediction.transition
        news = min(kalman.step_s / _CODE_CORRELATION_S, 1.0) or 1.0
        p_fault = (1 - p_clean) * np.isfinite(rate.variance)
        return p_fault, Prediction(self._code(kalman), prediction.fault_odds, transition, news)

    def _code(self, kalman: KalmanFilter) -> Measurements:
        code, std_m = kalman.code(), self._shared.code_std_m
        return dataclasses.replace(code, variance=np.full_like(code.variance, std_m**2)) if std_m else code

    def _mask(self, epoch: Epoch, verdict: Verdict, p_fault_doppler: Floats) -> Mask:
        name = self._shared.section
        reasons = np.array(["", name, "doppler", f"{name},doppler"], object)
        doubted = verdict.masked | (verdict.weight < 0.5)
        return Mask.of(
            epoch,
            p_fault=verdict.p_fault,
            p_fault_doppler=p_fault_doppler,
            masked=verdict.masked,
            weight=verdict.weight,
            doppler_weight=1 - p_fault_doppler,
            reason=reasons[doubted + 2 * (p_fault_doppler > 0.5)],
            confidence=verdict.confidence,
        )
