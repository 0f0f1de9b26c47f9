"""A log and its aids as one stream, in the order in which a robot would have received them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, Generic, TypeVar

from gnss_mask.gnss.time import WEEK_S
from gnss_mask.records.epoch import SignalTable
from gnss_mask.records.samples import Arrival

_MAX_LATE_S = 1.0
_MAX_HELD = 4096

R = TypeVar("R")
A = TypeVar("A")
Timed = Iterable[tuple[float, A]]  # records in order, each after the time at which it is there


def merge(
    records: Iterable[R], by_gps_time: Sequence[Timed[A]] = (), by_arrival: Sequence[Timed[A]] = ()
) -> Iterator[R | A]:
    """Put aids before the first epoch whose tag, or else whose `Arrival`, is not earlier.

    Those in GPS time end with the log. Recorded ones go on, as they did on the robot.
    """
    tagged, recorded = _Queue(by_gps_time), _Queue(by_arrival)
    for record, time_s in _with_sure_times(records):
        if isinstance(record, SignalTable):
            yield from tagged.until(time_s)
        elif isinstance(record, Arrival):
            yield from recorded.until(record.clock_s)
        yield record
    yield from recorded.until(math.inf)


def _with_sure_times(records: Iterable[R]) -> Iterator[tuple[R, float]]:
    """An epoch's tag, or the next one's if that is earlier: one wrong date must not use up the aids."""
    held: list[R] = []  # an epoch, and what follows it
    time_s = math.inf
    for record in records:
        if isinstance(record, SignalTable):
            sure_s = record.time_s if WEEK_S <= record.time_s < time_s - _MAX_LATE_S else time_s
            for one in held:
                yield one, sure_s
            held, time_s = [record], record.time_s
        elif held and len(held) < _MAX_HELD:
            held.append(record)
        else:
            yield from ((one, time_s) for one in (*held, record))
            held = []
    yield from ((one, time_s) for one in held)


class _Queue(Generic[A]):
    def __init__(self, streams: Sequence[Timed[A]]) -> None:
        self._rest = iter(streams[0]) if len(streams) == 1 else heapq.merge(*streams, key=itemgetter(0))
        self._next: Any = next(self._rest, None)

    def until(self, time_s: float) -> Iterator[A]:
        entry, rest = self._next, self._rest
        while entry is not None and entry[0] <= time_s:
            yield entry[1]
            entry = next(rest, None)
        self._next = entry
