"""An executor that spends less on what seldom happens."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.service import Service
from rclpy.waitable import Waitable

_BUSY_ROUNDS = 12  # in a second
_CHORE_PERIOD_S = 0.25


class LeanExecutor(SingleThreadedExecutor):
    """rclpy builds its wait set anew for each message, and most of that is services and QoS events.

    While messages come fast, this looks at those only four times a second.
    """

    def __init__(self) -> None:
        super().__init__()
        self._rounds_s = deque([-math.inf], maxlen=_BUSY_ROUNDS)
        self._chores_s = -math.inf
        self._does_chores = True

    def spin_once(self, timeout_sec: Any = None) -> None:
        now_s = time.monotonic()
        self._rounds_s.append(now_s)
        self._does_chores = now_s - self._rounds_s[0] > 1.0 or now_s - self._chores_s > _CHORE_PERIOD_S
        if self._does_chores:
            self._chores_s = now_s
        super().spin_once(timeout_sec)

    def can_execute(self, entity: Any) -> bool:
        is_chore = isinstance(entity, Service | Waitable)
        return (self._does_chores or not is_chore) and bool(super().can_execute(entity))
