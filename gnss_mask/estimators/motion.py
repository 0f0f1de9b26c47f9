"""How the antenna may move. Every filter, in a detector or an estimator, reads these parameters."""

from __future__ import annotations

from dataclasses import dataclass

from gnss_mask.parameters import Parameters, parameter


@dataclass(frozen=True)
class MotionParameters(Parameters):
    section = "motion"

    horizontal_accel_mps2: float = parameter(
        1.5, "Typical change of level speed in one second.", unit="m/s²", minimum=0, maximum=50
    )
    vertical_accel_mps2: float = parameter(
        0.15, "Typical change of vertical speed in one second.", unit="m/s²", minimum=0, maximum=50
    )
