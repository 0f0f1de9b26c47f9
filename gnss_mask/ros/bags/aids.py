"""The aids among a bag's topics."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from gnss_mask.records.epoch import Epoch
from gnss_mask.records.samples import MotionSample
from gnss_mask.ros.aiding_messages import AIDING, read_aiding
from gnss_mask.ros.bags.reader import Bag, namespace
from gnss_mask.ros.bags.salvage import Topic
from gnss_mask.ros.motion_messages import MotionReader

T = TypeVar("T")


def find_topic(bag: Bag, name: str, types: tuple[str, ...]) -> Topic | None:
    """A relative name matches in any namespace, the shortest first."""
    topics = [topic for type_name in types for topic in bag.topics(type_name)]
    named = [topic for topic in topics if topic.name == name or topic.name.endswith("/" + name)]
    return min(named, key=lambda topic: len(topic.name), default=None)


def read_motion(bag: Bag, readers: Mapping[Topic, MotionReader]) -> Iterator[tuple[float, MotionSample]]:
    """Each sample, after the time at which it was recorded."""
    by_topic = {
        topic: lambda message, reader=reader: reader.read(message, math.nan)
        for topic, reader in readers.items()
    }
    for time_ns, sample in bag.read(by_topic):
        recorded_s = time_ns * 1e-9
        yield recorded_s, sample._replace(time_s=recorded_s) if math.isnan(sample.time_s) else sample


class RecordedAiding:
    """Gives the epochs of a topic of `Observations` the aids that were published beside them."""

    def __init__(self, bag: Bag, observations: Topic) -> None:
        beside = [topic for topic in bag.topics(AIDING) if namespace(topic) == namespace(observations)]
        self._messages = bag.read(dict.fromkeys(beside[:1], _timed_aiding)) if beside else iter(())
        self._next: Any = None

    def attach(self, item: T) -> T | Epoch:
        """Anything but an `Epoch` passes. Either topic may lack messages."""
        if not isinstance(item, Epoch):
            return item
        while self._next is None or self._next[0] < item.time_s:
            if (entry := next(self._messages, None)) is None:
                return item
            self._next = entry[1]
        time_s, aiding = self._next
        if time_s != item.time_s:
            return item
        self._next = None
        return dataclasses.replace(item, aiding=aiding)


def _timed_aiding(message: Any) -> tuple[float, Any]:
    return float(message.gps_time_s), read_aiding(message)
