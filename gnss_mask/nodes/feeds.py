"""Subscriptions to our own topics, for the nodes that consume them."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.nodes.base import Pulse, StageNode
from gnss_mask.nodes.conditions import Condition
from gnss_mask.nodes.pairing import MaskPairer
from gnss_mask.ros import messages
from gnss_mask.ros.node_parameters import TimeoutParameters

T = TypeVar("T")


class EpochFeed:
    """Hands over each epoch with its header. A node that has fallen too far behind gets only the newest."""

    def __init__(self, node: StageNode, on_epoch: Callable[[Any, Epoch], None]) -> None:
        self._node = node
        self._on_epoch = on_epoch
        self._timeout_s = node.settings.get(TimeoutParameters).mask_timeout_s
        self._subscription = node.subscribe(messages.OBSERVATIONS, "observations", self._on_observations)
        self.topic = self._subscription.topic_name
        self.pulse = Pulse()
        self._costs_s = deque([0.0], maxlen=3)

    @property
    def cost_s(self) -> float:
        """The least of the last few, so that one stall of the machine makes no node skip epochs."""
        return min(self._costs_s)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Wrap the work on one epoch in this, to tell what a backlog would cost."""
        start_s = time.monotonic()
        yield
        self._costs_s.append(time.monotonic() - start_s)

    def _on_observations(self, first: Any) -> None:
        backlog = [first, *self._node.take_queued(self._subscription)]
        for n_behind, message in zip(reversed(range(len(backlog))), backlog, strict=True):
            if n_behind * self.cost_s > self._timeout_s:
                self._node.fault(Condition.BEHIND, f"an epoch takes {self.cost_s:.3f} s")
                continue
            with self._node.surviving(self.topic):
                epoch = messages.read_observations(message)
                self.pulse.beat()
                self._on_epoch(message.header, epoch)


class MaskFeed(Generic[T]):
    """Holds items until their masks arrive or time out, then calls `release(item, mask or None)`."""

    def __init__(self, node: StageNode, release: Callable[[T, Mask | None], None]) -> None:
        self._node = node
        self._release = release
        timeout_s = node.settings.get(TimeoutParameters).mask_timeout_s
        self._pairer: MaskPairer[T] = MaskPairer(timeout_s, self._on_pair)
        self._subscription = node.subscribe(messages.MASK, "mask", self._on_mask)
        node.every(min(max(timeout_s / 4, 0.01), 1.0), self._expire)

    def add(self, time_s: float, item: T) -> None:
        self._take_masks()
        self._pairer.add(time_s, item, time.monotonic())

    def _on_mask(self, message: Any) -> None:
        self._pairer.add_mask(messages.read_mask(message), time.monotonic())

    def _take_masks(self) -> None:
        """A mask that sits in our own queue is not late."""
        for message in self._node.take_queued(self._subscription):
            with self._node.surviving(self._subscription.topic_name):
                self._on_mask(message)

    def _expire(self) -> None:
        self._take_masks()
        self._pairer.expire(time.monotonic())

    def _on_pair(self, item: T, mask: Mask | None) -> None:
        if mask is None:
            self._node.fault(Condition.NO_MASKS, self._subscription.topic_name)
        self._release(item, mask)
