"""A receiver at rest under ten strong satellites, with the errors that a test chooses."""

import numpy as np

from gnss_mask.config import Config
from gnss_mask.gnss.frames import to_ecef
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.fixed_sky import FixedSky

N = 10
SKY = FixedSky(
    to_ecef(48.0, 11.0, 500.0), np.radians([20, 45, 70, 30, 55] * 2), np.radians(np.arange(N) * 36)
)


def errors(**by_satellite):
    """`errors(s3=20)` is 20 on satellite 3, counted from 0, and nothing on the others."""
    return np.array([by_satellite.get(f"s{n}", 0.0) for n in range(N)], float)


def epochs(seconds, code_m=0.0, rate_mps=0.0, east_m=0.0, noise_m=0.5):
    rng = np.random.default_rng(seconds[0])
    position_m = SKY.origin_m + east_m * SKY.axes[0]
    return [
        SKY.epoch(
            second, position_m, rng.normal(code_m, noise_m, N), np.zeros(3), rng.normal(rate_mps, 0.03, N)
        )
        for second in seconds
    ]


def run(stream, values):
    pipeline = Pipeline(Config(values))
    results = list(pipeline.run(stream))
    assert pipeline.detectors.n_failures == pipeline.positioner.n_failures == 0
    return results


def enu_m(fix):
    return SKY.axes @ (fix.position_m - SKY.origin_m)


def flagged(flags):
    return np.flatnonzero(flags).tolist()
