"""The `gibbs` detector: a Kalman filter predicts the state, and the sampler explains what is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gnss_mask.detectors.base import Detector
from gnss_mask.detectors.gibbs.sampler import Model, Sampler, Samples
from gnss_mask.errors import ConfigError
from gnss_mask.estimators.kalman import KalmanFilter
from gnss_mask.estimators.linear import Measurements
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Parameters, Settings, parameter

# Each pair is for the code, in m, and for the Doppler, in m/s.
PAPER_NOISE = np.array([1.1e4, 1.1e2])  # c: the variance at a C/N0 of 0 dB-Hz
_SMALL_BIAS, _LARGE_BIAS = np.array([1.0, 1.0]), np.array([10.0, 1.0])
_BIAS_SCALE = np.array([10.0, 1.0])
_SKEW = np.array([0.1, 0.0])
_SCALE_STRENGTH = 3.0
_WEIGHT_DECADE_DB = 40.0
_MAX_DRAWS = 20_000
X = dict(slope=0.25, mid=9, el=1.5, upd=0)


@dataclass(frozen=True)
class GibbsParameters(Parameters):
    section = "gibbs"

    form: str = parameter("working", "The form for real data, or the paper's.", choices=("working", "printed"))
    chains: int = parameter(8, "Markov chains run side by side.", minimum=1, maximum=256)
    sweeps: int = parameter(24, "Sweeps of each chain in an epoch.", minimum=2, maximum=2000)
    burn_in: int = parameter(8, "Sweeps at the start whose draws are discarded.", minimum=0, maximum=1999)
    seed: int = parameter(0, "Seed of the random numbers.", minimum=0, maximum=2**31 - 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.burn_in >= self.sweeps:
            raise ConfigError(f"gibbs.burn_in is {self.burn_in}, but must be below gibbs.sweeps, {self.sweeps}")
        if (n_draws := self.chains * self.sweeps) > _MAX_DRAWS:
            raise ConfigError(f"gibbs.chains times gibbs.sweeps is {n_draws}, but must be at most {_MAX_DRAWS}")


class GibbsDetector(Detector):
    """Detects and estimates biases with a Bernoulli-Laplace prior: see `sampler` for the model."""

    parameters = GibbsParameters

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._parameters = settings.get(GibbsParameters)
        self._printed = self._parameters.form == "printed"
        self._rng = np.random.default_rng(self._parameters.seed)
        self._filter: KalmanFilter | None = None

    def detect(self, epoch: Epoch, upstream: Mask) -> Mask:
        kalman = self._filter = self._filter or KalmanFilter(self.settings.get(MotionParameters), epoch)
        kalman.predict(epoch)
        present = np.array([np.ones(len(epoch), bool), np.isfinite(kalman.rate().variance)])
        sampler = Sampler(self._model(kalman, present), self._parameters.chains, self._printed, self._rng)
        samples = sampler.run(self._parameters.sweeps, self._parameters.burn_in)
        mask = (_printed_mask if self._printed else _working_mask)(epoch, samples, present)
        kalman.update(kalman.rate(), mask.doppler_weight, mask.doppler_correction_mps)
        kalman.update(kalman.code(), mask.weight * min(1, (kalman.step_s or 3) / 3), mask.correction_m)
        return mask

    def _model(self, kalman: KalmanFilter, present: Bools) -> Model:
        """`present` has a row for the code and one for the Doppler, and so has every array that it indexes."""
        epoch, code, rate = kalman.epoch, kalman.code(), kalman.rate()
        kind, signal = np.nonzero(present)
        weakness_db = kalman.noise.weakness_db[signal]
        height = np.sin(np.maximum(epoch.elevation_rad[signal], 0.05))
        if self._printed:
            variance = PAPER_NOISE[kind] * 10 ** (-epoch.cn0_dbhz[signal] / 10)
        else:
            variance = np.array([code.variance, rate.variance])[present]
        odds = X["slope"] * (weakness_db - X["mid"]) - X["el"] * (epoch.elevation_rad[signal] - 0.7)
        return Model(
            Measurements(
                np.array([code.innovation, rate.innovation])[present],
                np.array([code.design, rate.design])[present],
                variance,
            ),
            kind,
            weight=10 ** (-weakness_db / _WEIGHT_DECADE_DB) * np.sqrt(height),
            log_odds=np.zeros(len(kind)) if self._printed else odds,
            skew=np.zeros(len(kind)) if self._printed else _SKEW[kind],
            bias_scale=np.sqrt(PAPER_NOISE) if self._printed else _BIAS_SCALE,
            scale_strength=0.0 if self._printed else _SCALE_STRENGTH,
            small_bias=_SMALL_BIAS,
            large_bias=_LARGE_BIAS,
            state_covariance=kalman.covariance,
        )


def _by_signal(by_channel: Floats, present: Bools) -> Floats:
    table = np.zeros(present.shape)
    table[present] = by_channel
    return table


def _printed_mask(epoch: Epoch, samples: Samples, present: Bools) -> Mask:
    """Equations 48 and 49: the commonest pattern, corrected by its mean biases and used at full weight."""
    chosen = samples.most_frequent()
    bias = _by_signal((samples.biased * samples.bias)[chosen].mean(axis=0), present)
    p_fault = _by_signal(samples.biased.mean(axis=0), present)
    return Mask.of(
        epoch,
        p_fault=p_fault[0],
        p_fault_doppler=p_fault[1],
        masked=np.zeros(len(epoch), bool),
        doppler_weight=np.ones(len(epoch)),
        correction_m=bias[0],
        doppler_correction_mps=bias[1],
        reason=_reasons(bias != 0),
        confidence=float(chosen.mean()),
    )


def _working_mask(epoch: Epoch, samples: Samples, present: Bools) -> Mask:
    p_total = samples.p_biased.sum(axis=0)
    p_fault = _by_signal(p_total / len(samples.p_biased), present)
    bias = _by_signal((samples.p_biased * samples.bias).sum(axis=0) / np.maximum(p_total, 1e-300), present)
    biased = p_fault > 0.5
    weight, correction = np.where(biased, 0.0, 1 - p_fault), biased * bias
    return Mask.of(
        epoch,
        p_fault=p_fault[0],
        p_fault_doppler=p_fault[1],
        weight=weight[0],
        doppler_weight=weight[1],
        correction_m=correction[0],
        doppler_correction_mps=correction[1],
        reason=_reasons(biased),
    )


def _reasons(biased: Bools) -> Floats:
    return np.array(["", "code_bias", "doppler_bias", "code_bias,doppler_bias"], object)[biased[0] + 2 * biased[1]]
