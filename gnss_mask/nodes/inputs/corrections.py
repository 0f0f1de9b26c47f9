"""RTCM from a topic, for our own corrections and for the receiver."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name

from gnss_mask.errors import ConfigError
from gnss_mask.formats.rtcm.messages import require_pyrtcm
from gnss_mask.nodes.runtime.conditions import Condition, Finding
from gnss_mask.nodes.runtime.stage_node import StageNode
from gnss_mask.nodes.runtime.transport import FROM_DRIVER, RELIABLE, is_installed
from gnss_mask.observation.corrections.base_station import BaseParameters, BaseStation
from gnss_mask.ros.correction_messages import STREAM_TYPES, read_rtcm

_LOOK_PERIOD_S = 0.2


class CorrectionFeed:
    """NTRIP clients differ in their message's type, so it subscribes once a publisher shows which it is."""

    def __init__(self, node: StageNode, station: BaseStation, write: Callable[[bytes], bool] | None) -> None:
        """`write` sends bytes to the receiver, and says whether none was dropped."""
        self._node, self._station, self._write = node, station, write
        self._subscription: Any = None
        self._n_bytes = self._n_damaged = 0
        self._name = node.settings.get(BaseParameters).rtcm_topic
        if not self._name:
            return
        require_pyrtcm()
        try:
            expand_topic_name(self._name, node.get_name(), node.get_namespace())
            self._topic = node.resolve_topic_name(self._name)
        except (InvalidTopicNameException, ValueError, RuntimeError) as error:
            raise ConfigError(
                f"parameter 'base.rtcm_topic' is '{self._name}', which is no topic name"
            ) from error
        self._trouble = f"nothing publishes on {self._topic}"
        self._timer = node.create_timer(
            _LOOK_PERIOD_S, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def take_queued(self) -> None:
        """Before an epoch, so that it has all the corrections that came ahead of it."""
        for message in self._node.take_queued(self._subscription) if self._subscription else ():
            with self._node.surviving(self._topic):
                self._on_message(message)
        self._report_damage()

    def state(self) -> Finding | None:
        """None if corrections are in use, or none are asked for."""
        if not self._name or self._station.latest:
            return None
        return Condition.NO_CORRECTIONS, self._station.why_unused() if self._subscription else self._trouble

    def figures(self) -> dict[str, object]:
        if not self._name:
            return {}
        latest = self._station.latest
        return {
            "rtcm_bytes": self._n_bytes,
            "rtcm_frames": sum(self._station.parser.counts.values()),
            "damaged_rtcm_frames": self._station.n_damaged,
            "refused_base_epochs": self._station.counts["refused"],
            "faulty_base_codes": self._station.n_faulty,
            "corrected_signals": latest.n_signals if latest else 0,
            "correction_age_s": round(latest.age_s, 1) if latest else math.nan,
            "baseline_m": round(latest.baseline_m) if latest else math.nan,
        }

    def _look(self) -> None:
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            kind = publisher.topic_type
            if kind not in STREAM_TYPES:
                self._trouble = f"{self._topic} is a {kind}, not one of {', '.join(STREAM_TYPES)}"
            elif not is_installed(kind):
                self._trouble = f"{self._topic} needs the package {kind.partition('/')[0]}: install it"
            else:
                is_reliable = publisher.qos_profile.reliability == RELIABLE.reliability
                qos = RELIABLE if is_reliable else FROM_DRIVER
                self._subscription = self._node.subscribe(kind, self._name, self._on_message, qos)
                self._timer.cancel()
                return

    def _on_message(self, message: Any) -> None:
        """The receiver comes first, and gets every byte: it knows messages that we do not."""
        data = read_rtcm(message)
        self._n_bytes += len(data)
        if self._write and data and not self._write(data):
            self._node.fault(Condition.RTCM_DROPPED)
        self._station.add_rtcm(data)
        self._report_damage()

    def _report_damage(self) -> None:
        if self._station.n_damaged != self._n_damaged:
            self._n_damaged = self._station.n_damaged
            self._node.fault(Condition.DAMAGED_RTCM, self._topic)
