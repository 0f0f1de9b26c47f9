"""What a base station and the receiver's own solution add to an epoch."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Corrections:
    """Says that a base station's corrections are in the epoch's satellite clocks and delays."""

    age_s: float
    baseline_m: float


@dataclass(frozen=True)
class ReceiverFix:
    """The receiver's own RTK-fixed position of the antenna."""

    time_s: float
    position_m: tuple[float, float, float]  # ECEF
    horizontal_std_m: float
    vertical_std_m: float
