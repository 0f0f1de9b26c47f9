"""The scenario in section 6 of Lesouple et al., whose sampler is the `gibbs` detector.

Eight satellites, of which three are weak and biased from epoch 50 to 130. The paper's recorded trajectory and
sky are not published, so these are ours: a car that weaves at 10 m/s under an evenly filled sky, at 1 Hz.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.frames import to_ecef
from gnss_mask.records.epoch import Epoch
from gnss_mask.simulation.fixed_sky import FixedSky

N_EPOCHS = 140
BIASED_EPOCHS = slice(50, 131)
# The first row is for the code, in m, and the second for the Doppler, in m/s.
BIASES = np.array([[0, 0, -20, 0, 50, 0, 10, 0], [0, 0, 10, 0, 25, 0, -5, 0]], float)
_VARIANCE_AT_0_DBHZ = np.array([[1.1e4], [1.1e2]])
_DRIFT_VARIANCE = np.array([[0.1], [0.01]])  # of a bias's change from one epoch to the next
_CLOCK = np.array([[1234.0], [20.0]])

_CLEAN_CN0_DBHZ = np.array([45, 43, 45, 42, 43, 45, 43, 45], float)
_BIASED_CN0_DBHZ = {
    "telling": [45, 43, 35, 42, 32, 45, 34, 45],  # the paper's: the biased satellites fade
    "mixed": [45, 43, 45, 42, 32, 35, 34, 45],  # one of them stays strong, and a clean one fades
    "inverted": [45, 34, 45, 42, 43, 35, 44, 45],  # all stay strong, and two clean ones fade
}
_ELEVATION_DEG = np.array([75, 30, 45, 20, 25, 55, 35, 50])
_AZIMUTH_DEG = np.array([20, 60, 105, 150, 195, 240, 285, 330])
_SPEED_MPS = 10.0


@dataclass(frozen=True)
class Run:
    epochs: list[Epoch]
    bias: Floats  # (epoch, code or Doppler, satellite)
    position_m: Floats  # (epoch, 3), ECEF


def simulate_run(seed: int, *, drifting: bool, strength: str = "telling") -> Run:
    """With `drifting`, each bias walks at random from its first value."""
    rng = np.random.default_rng(seed)
    sky = FixedSky(to_ecef(43.6, 1.45, 190.0), np.radians(_ELEVATION_DEG), np.radians(_AZIMUTH_DEG))
    bias = np.zeros((N_EPOCHS, *BIASES.shape))
    steps = rng.normal(0, np.sqrt(_DRIFT_VARIANCE), bias[BIASED_EPOCHS].shape)
    bias[BIASED_EPOCHS] = BIASES + drifting * (BIASES != 0) * steps.cumsum(axis=0)
    cn0_dbhz = np.tile(_CLEAN_CN0_DBHZ, (N_EPOCHS, 1))
    cn0_dbhz[BIASED_EPOCHS] = _BIASED_CN0_DBHZ[strength]
    error = _CLOCK + rng.normal(bias, np.sqrt(_VARIANCE_AT_0_DBHZ * 10 ** (-cn0_dbhz[:, None] / 10)))

    elapsed_s = np.arange(N_EPOCHS, dtype=float)
    error[:, 0] += _CLOCK[1] * elapsed_s[:, None]
    heading_rad = 1.5 * np.sin(elapsed_s / 15)
    velocity_mps = _SPEED_MPS * np.column_stack([np.sin(heading_rad), np.cos(heading_rad)]) @ sky.axes[:2]
    position_m = sky.origin_m + velocity_mps.cumsum(axis=0) - (velocity_mps + velocity_mps[0]) / 2
    epochs = [
        sky.epoch(elapsed_s[k], position_m[k], error[k, 0], velocity_mps[k], error[k, 1], cn0_dbhz[k])
        for k in range(N_EPOCHS)
    ]
    return Run(epochs, bias, position_m)
