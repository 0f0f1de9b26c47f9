"""Pairing epochs with their masks, which come on another topic, early, late or never."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from gnss_mask.gnss.mask import Mask

T = TypeVar("T")
MAX_HELD = 256


class _Waiting(NamedTuple):
    time_s: float
    deadline_s: float


class MaskPairer(Generic[T]):
    """Calls `release(item, mask or None)` once for each item, in their order.

    After one mask has timed out, items go through at once, until a mask shows that waiting would have paid.
    """

    def __init__(self, timeout_s: float, release: Callable[[T, Mask | None], None]) -> None:
        self._timeout_s = timeout_s
        self._release = release
        self._waiting: deque[tuple[_Waiting, T]] = deque()
        self._early: deque[Mask] = deque(maxlen=MAX_HELD)
        self._gone_without: deque[_Waiting] = deque(maxlen=MAX_HELD)
        self._patient = True

    def add(self, time_s: float, item: T, now_s: float) -> None:
        self._waiting.append((_Waiting(time_s, now_s + self._timeout_s), item))
        if any(mask.time_s == time_s for mask in self._early):
            while (mask := self._early.popleft()).time_s != time_s:
                pass
            self._release_up_to(mask)
        elif not self._patient or len(self._waiting) > MAX_HELD:
            self._release_without_mask()

    def add_mask(self, mask: Mask, now_s: float) -> None:
        if any(waiting.time_s == mask.time_s for waiting, _ in self._waiting):
            self._early.clear()
            self._release_up_to(mask)
        elif missed := next((gone for gone in self._gone_without if gone.time_s == mask.time_s), None):
            self._gone_without.remove(missed)
            self._patient = self._patient or now_s <= missed.deadline_s
        else:
            self._early.append(mask)

    def expire(self, now_s: float) -> None:
        """Call this several times in each timeout."""
        if self._waiting and self._waiting[0][0].deadline_s < now_s:
            self._patient = False
            while self._waiting:
                self._release_without_mask()

    def _release_up_to(self, mask: Mask) -> None:
        """Masks come in order, so those of earlier items never will."""
        while self._waiting[0][0].time_s != mask.time_s:
            self._release_without_mask()
        self._patient = True
        self._gone_without.clear()
        self._release(self._waiting.popleft()[1], mask)

    def _release_without_mask(self) -> None:
        waiting, item = self._waiting.popleft()
        self._gone_without.append(waiting)
        self._release(item, None)
