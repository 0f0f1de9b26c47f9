"""What the wheels and the gyro of a simulated vehicle measure."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

from gnss_mask.records.samples import MotionSample
from gnss_mask.simulation.journey import Journey
from gnss_mask.simulation.odometry_faults import scaled
from gnss_mask.simulation.scenario import Scenario

# In one sample at 1 Hz; they grow with the root of the rate. Wheels that stand give an exact zero.
_SPEED_NOISE_MPS, _GYRO_NOISE_RADPS = 0.004, 0.0005


def simulate_odometry(scenario: Scenario) -> Iterator[MotionSample]:
    """The samples of the drive that `simulate_drive` gives for this scenario, in GPS time."""
    slipping = scenario.window(scenario.slip_start_s, scenario.slip_s)
    return scaled(_gripping(scenario), slipping, "speed_mps", 1 + scenario.slip)


def _gripping(scenario: Scenario) -> Iterator[MotionSample]:
    journey = Journey(scenario)
    # The wheels measure along the slope, and the gyro about an axis that leans with it.
    secant = math.hypot(1, scenario.grade)
    rng, step_s = scenario.generator("wheels"), 1 / scenario.odometry_hz
    scale = scenario.noise_scale * math.sqrt(scenario.odometry_hz)
    before = journey.bearing(0.0)
    for index in range(math.floor(round((scenario.n_epochs - 1) / scenario.rate_hz / step_s, 6)) + 1):
        # Means about the sample's time, so that the sum of the yaw rates is right where they jump.
        after = journey.bearing(max((index + 0.5) * step_s - scenario.odometry_delay_s, 0.0))
        speed_mps = (before.speed_mps + after.speed_mps) / 2 * secant
        speed_mps += scenario.stuck_speed_mps * journey.stuck(index * step_s - scenario.odometry_delay_s)
        yaw_rate_radps = cmath.phase(after.heading / before.heading) / step_s * scenario.gyro_scale / secant
        speed_noise, gyro_noise = (scale * rng.standard_normal(2)).tolist()
        yield MotionSample(
            scenario.start_s + index / scenario.odometry_hz,
            speed_mps * (1 + scenario.speed_error) + _SPEED_NOISE_MPS * speed_noise * bool(speed_mps),
            yaw_rate_radps + scenario.gyro_bias_radps + _GYRO_NOISE_RADPS * gyro_noise,
        )
        before = after
