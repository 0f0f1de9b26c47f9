"""What to simulate."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gnss_mask.errors import ConfigError
from gnss_mask.gnss import signals
from gnss_mask.gnss.time import WEEK_S, from_week_tow
from gnss_mask.parameters import Parameters, parameter


@dataclass(frozen=True)
class Scenario(Parameters):
    """The same scenario always gives the same drive, and a longer one starts as the shorter does."""

    seed: int = parameter(1, "Picks the city, the route, the sky and the noise.", minimum=0, maximum=2**32)
    duration_s: float = parameter(120.0, "Length of the drive.", unit="s", minimum=0.04, maximum=WEEK_S)
    rate_hz: float = parameter(1.0, "Epochs a second.", unit="Hz", minimum=0.2, maximum=25)
    lat_deg: float = parameter(22.3, "Where the antenna starts.", unit="deg", minimum=-90, maximum=90)
    lon_deg: float = parameter(114.18, "Where the antenna starts.", unit="deg", minimum=-180, maximum=180)
    h_ell_m: float = parameter(10.0, "Where the antenna starts.", unit="m", minimum=-500, maximum=20_000)
    gps_week: int = parameter(2360, "When the drive starts.", minimum=1400, maximum=4000)
    gps_tow_s: float = parameter(180_000.0, "When the drive starts.", unit="s", minimum=0, maximum=WEEK_S)
    motion: str = parameter(
        "car", "What carries the antenna.", choices=("car", "pedestrian", "drone", "static")
    )
    wall_height_m: float = parameter(
        35.0, "Mean height of the buildings; 0 is open sky.", unit="m", minimum=0, maximum=300
    )
    street_width_m: float = parameter(24.0, "From wall to wall.", unit="m", minimum=12, maximum=100)
    systems: str = parameter("GREC", "G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.")
    n_bands: int = parameter(1, "Bands to track, as far as each system has them.", minimum=1, maximum=4)
    max_signals: int = parameter(255, "Track only so many, the highest.", minimum=1, maximum=255)
    noise_scale: float = parameter(1.0, "Scales every error that is not from a wall.", minimum=0, maximum=10)
    cold_start: bool = parameter(False, "Ephemerides come in over 30 s instead of before the first epoch.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.systems or set(self.systems) - set(signals.SYSTEMS):
            raise ConfigError(f"parameter 'systems' is {self.systems!r}, but must be letters of GRECJ")

    @property
    def start_s(self) -> float:
        return from_week_tow(self.gps_week, self.gps_tow_s)

    @property
    def n_epochs(self) -> int:
        return math.ceil(round(self.duration_s * self.rate_hz, 6))
