"""When a fault acts."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Window:
    """From `start_s` up to but without `end_s`, in GPS time. By default it is always."""

    start_s: float = -math.inf
    end_s: float = math.inf

    def __contains__(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s
