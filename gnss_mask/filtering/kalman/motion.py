"""How the antenna may move. Every filter, in a detector or an estimator, reads these parameters."""

from __future__ import annotations

from dataclasses import dataclass

from gnss_mask.parameters import Parameters, parameter


@dataclass(frozen=True)
class MotionParameters(Parameters):
    section = "motion"

    horizontal_accel_mps2: float = parameter(
        1.25,
        "Typical change of level speed in one second; 0 for an antenna that stays put.",
        unit="m/s²",
        minimum=0,
        maximum=50,
    )
    vertical_accel_mps2: float = parameter(
        0.2,
        "Typical change of vertical speed in one second; 0 for a fixed height.",
        unit="m/s²",
        minimum=0,
        maximum=50,
    )
    climb_duration_s: float = parameter(
        5.0, "How long a vertical speed typically lasts.", unit="s", minimum=1, maximum=1000
    )

    @property
    def accelerations_mps2(self) -> tuple[float, float, float]:
        """East, north and up."""
        return self.horizontal_accel_mps2, self.horizontal_accel_mps2, self.vertical_accel_mps2
