"""Holds an aid's records until the epoch that they are for."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from gnss_mask.records.base_epoch import Stamp

SAME_EPOCH_S = 0.03  # by which two receivers' tags of one instant may differ
_MAX_HELD = 8192
_READ_AHEAD = 32  # so that a record of a wrong time holds up none behind it


class Stamped(Protocol):
    @property
    def stamp(self) -> Stamp: ...


T = TypeVar("T", bound=Stamped)


class TimedQueue(Generic[T]):
    """Records are added as they arrive, or drawn from a file. No epoch sees one from its future."""

    def __init__(self, max_age_s: float) -> None:
        self._max_age_s = max_age_s
        self._held: deque[T] = deque(maxlen=_MAX_HELD)
        self._source: Iterator[T] = iter(())
        self.is_fed = False

    def add(self, record: T) -> None:
        self._held.append(record)
        self.is_fed = True

    def follow(self, records: Iterable[T]) -> None:
        self._source, self.is_fed = iter(records), True

    def take(self, time_s: float, leap_s: int) -> list[tuple[float, T]]:
        """Those that are due and not too old, with their GPS times, oldest first."""
        due, waiting = [], list(self._held)[::-1]
        self._held.clear()
        while waiting or len(self._held) < _READ_AHEAD:
            record = waiting.pop() if waiting else next(self._source, None)
            if record is None:
                break
            record_s = record.stamp.near(time_s, leap_s)
            if record_s > time_s + SAME_EPOCH_S:
                self._held.append(record)
            elif record_s > time_s - self._max_age_s:
                due.append((record_s, record))
        return sorted(due, key=lambda pair: pair[0])
