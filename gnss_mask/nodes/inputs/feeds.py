"""Subscriptions to our own topics, for the nodes that consume them."""

from __future__ import annotations

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

from gnss_mask.nodes.inputs.pairing import P, Pairer
from gnss_mask.nodes.runtime.conditions import Condition
from gnss_mask.nodes.runtime.stage_node import Pulse, StageNode
from gnss_mask.records.aiding import Aiding
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask
from gnss_mask.ros import messages
from gnss_mask.ros.aiding_messages import AIDING, OdomPose, read_aiding, read_odom_pose
from gnss_mask.ros.node_parameters import TimeoutParameters
from gnss_mask.ros.sensor_messages import MOTION_SENSORS, SensorSlices, read_motion_sensors

T = TypeVar("T")


class Stamped(NamedTuple):
    """An epoch as it goes from node to node."""

    header: Any
    epoch: Epoch
    odom_pose: OdomPose | None = None


class _Aids(NamedTuple):
    time_s: float
    aiding: Aiding
    odom_pose: OdomPose | None

    @classmethod
    def read(cls, message: Any) -> _Aids:
        return cls(message.gps_time_s, read_aiding(message), read_odom_pose(message))


def _with_aids(stamped: Stamped, aids: _Aids) -> Stamped:
    return Stamped(stamped.header, dataclasses.replace(stamped.epoch, aiding=aids.aiding), aids.odom_pose)


def _with_sensors(stamped: Stamped, sensors: SensorSlices) -> Stamped:
    return stamped._replace(epoch=sensors.attach(stamped.epoch))


class _PartnerFeed(Generic[T, P]):
    """Holds items until their partners come on a topic or time out, then calls `release(item, partner)`."""

    def __init__(
        self,
        node: StageNode,
        type_name: str,
        topic: str,
        read: Callable[[Any], P],
        release: Callable[[T, P | None], None],
    ) -> None:
        self._node, self._read = node, read
        self._timeout_s = node.settings.get(TimeoutParameters).mask_timeout_s
        self._pairer: Pairer[T, P] = Pairer(self._timeout_s, release)
        self.subscription = node.subscribe(type_name, topic, self._on_partner)
        self.topic = self.subscription.topic_name
        self._timer: Any = None

    def add(self, time_s: float, item: T, *, expected: bool = True) -> None:
        """A partner that sits in our own queue is not late."""
        if expected and self._timer is None:
            self._timer = self._node.every(min(max(self._timeout_s / 4, 0.01), 1.0), self._expire)
        self._node.drain(self.subscription)
        self._pairer.add(time_s, item, time.monotonic(), expected=expected)

    def _on_partner(self, message: Any) -> None:
        self._pairer.add_partner(self._read(message), time.monotonic())

    def _expire(self) -> None:
        self._node.drain(self.subscription)
        self._pairer.expire(time.monotonic())


class MaskFeed(_PartnerFeed[T, Mask]):
    """Calls `release(item, mask or None)` for each item that is added."""

    def __init__(self, node: StageNode, release: Callable[[T, Mask | None], None]) -> None:
        super().__init__(node, messages.MASK, "mask", messages.read_mask, self._on_pair)
        self._release = release

    def _on_pair(self, item: T, mask: Mask | None) -> None:
        if mask is None:
            self._node.fault(Condition.NO_MASKS, self.topic)
        self._release(item, mask)


class _AidFeed(_PartnerFeed[Stamped, P]):
    """Completes epochs from one topic of aids. They wait only while something publishes that."""

    def __init__(
        self,
        node: StageNode,
        type_name: str,
        topic: str,
        read: Callable[[Any], P],
        attach: Callable[[Stamped, P], Stamped],
        release: Callable[[Stamped], None],
    ) -> None:
        super().__init__(node, type_name, topic, read, self._on_pair)
        self._attach, self._release = attach, release

    @property
    def is_published(self) -> bool:
        return bool(self._node.count_publishers(self.topic))

    def take(self, stamped: Stamped) -> None:
        self.add(stamped.epoch.time_s, stamped, expected=self.is_published)

    def _on_pair(self, stamped: Stamped, aids: P | None) -> None:
        if aids is not None:
            stamped = self._attach(stamped, aids)
        elif self.is_published:
            self._node.fault(Condition.NO_AIDING, self.topic)
        self._release(stamped)


class EpochFeed:
    """Hands over each epoch with its aids. A node that has fallen too far behind gets only the newest.

    Epochs come from the topics after `listen`, or from another node of this process through `hand`.
    """

    def __init__(self, node: StageNode, on_epoch: Callable[[Stamped], None]) -> None:
        self._node = node
        self._on_epoch = on_epoch
        self._timeout_s = node.settings.get(TimeoutParameters).mask_timeout_s
        self._subscription: Any = None
        self._aid_feeds: list[_AidFeed[Any]] = []  # each hands on to the next
        self.topic = node.resolve_topic_name("observations")
        self.pulse = Pulse()
        self._costs_s = deque([0.0], maxlen=3)

    @property
    def cost_s(self) -> float:
        """The least of the last few, so that one stall of the machine makes no node skip epochs."""
        return min(self._costs_s)

    @property
    def is_listening(self) -> bool:
        return self._subscription is not None

    def figures(self) -> dict[str, object]:
        return {
            "epochs": self.pulse.count,
            "epoch_cost_ms": round(self.cost_s * 1e3, 2),
            "awaits_aiding": sum(feed.is_published for feed in self._aid_feeds),
        }

    @contextmanager
    def working(self) -> Iterator[None]:
        """Wrap the work on one epoch in this, to tell what a backlog would cost."""
        start_s = time.monotonic()
        yield
        self._costs_s.append(time.monotonic() - start_s)

    def listen(self) -> None:
        if not self._aid_feeds:
            node = self._node
            sensors = _AidFeed(
                node, MOTION_SENSORS, "motion_sensors", read_motion_sensors, _with_sensors, self._on_epoch
            )
            aiding = _AidFeed(node, AIDING, "aiding", _Aids.read, _with_aids, sensors.take)
            self._aid_feeds = [aiding, sensors]
        self._subscription = self._node.subscribe(
            messages.OBSERVATIONS, "observations", self._on_observations
        )

    def hand(self, backlog: Sequence[Stamped]) -> None:
        """It ends the listening, since the same epochs would come again on the topic."""
        if self._subscription is not None:
            self._node.unsubscribe(self._subscription)
            self._subscription = None
        for stamped in self._affordable(backlog):
            with self._node.surviving(self.topic):
                self.pulse.beat()
                self._on_epoch(stamped)

    def _on_observations(self, first: Any) -> None:
        for message in self._affordable([first, *self._node.take_queued(self._subscription)]):
            with self._node.surviving(self.topic):
                stamped = Stamped(message.header, messages.read_observations(message))
                self.pulse.beat()
                self._aid_feeds[0].take(stamped)

    def _affordable(self, backlog: Sequence[T]) -> Iterator[T]:
        for n_behind, item in zip(reversed(range(len(backlog))), backlog, strict=True):
            if n_behind * self.cost_s > self._timeout_s:
                self._node.fault(Condition.BEHIND, f"an epoch takes {self.cost_s:.3f} s")
            else:
                yield item
