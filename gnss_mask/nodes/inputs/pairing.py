"""Pairing epochs with their masks or aids, which come on another topic, early, late or never."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

MAX_HELD = 256


class Timed(Protocol):
    @property
    def time_s(self) -> float: ...


T = TypeVar("T")
P = TypeVar("P", bound=Timed)


class _Waiting(NamedTuple):
    time_s: float
    deadline_s: float


class Pairer(Generic[T, P]):
    """Calls `release(item, partner or None)` once for each item, in their order.

    After one partner has timed out, items go through at once, until one shows that waiting would have paid.
    """

    def __init__(self, timeout_s: float, release: Callable[[T, P | None], None]) -> None:
        self._timeout_s = timeout_s
        self._release = release
        self._waiting: deque[tuple[_Waiting, T]] = deque()
        self._early: deque[P] = deque(maxlen=MAX_HELD)
        self._gone_without: deque[_Waiting] = deque(maxlen=MAX_HELD)
        self._patient = True

    def add(self, time_s: float, item: T, now_s: float, *, expected: bool = True) -> None:
        """Nothing waits for a partner that is not `expected`, but one that has come already is taken."""
        self._waiting.append((_Waiting(time_s, now_s + self._timeout_s), item))
        if any(partner.time_s == time_s for partner in self._early):
            while (partner := self._early.popleft()).time_s != time_s:
                pass
            self._release_up_to(partner)
        elif not (expected and self._patient):
            self._release_all()
        elif len(self._waiting) > MAX_HELD:
            self._release_alone()

    def add_partner(self, partner: P, now_s: float) -> None:
        if any(waiting.time_s == partner.time_s for waiting, _ in self._waiting):
            self._early.clear()
            self._release_up_to(partner)
        elif missed := next((gone for gone in self._gone_without if gone.time_s == partner.time_s), None):
            self._gone_without.remove(missed)
            self._patient = self._patient or now_s <= missed.deadline_s
        else:
            self._early.append(partner)

    def expire(self, now_s: float) -> None:
        """Call this several times in each timeout."""
        if self._waiting and self._waiting[0][0].deadline_s < now_s:
            self._patient = False
            self._release_all()

    def _release_up_to(self, partner: P) -> None:
        """Partners come in order, so those of earlier items never will."""
        while self._waiting[0][0].time_s != partner.time_s:
            self._release_alone()
        self._patient = True
        self._gone_without.clear()
        self._release(self._waiting.popleft()[1], partner)

    def _release_all(self) -> None:
        while self._waiting:
            self._release_alone()

    def _release_alone(self) -> None:
        waiting, item = self._waiting.popleft()
        self._gone_without.append(waiting)
        self._release(item, None)
