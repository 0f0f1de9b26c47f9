"""Observations and their masks in, the fix out."""

from __future__ import annotations

import math
import time
from typing import Any

from gnss_mask import plugins
from gnss_mask.estimators.positioner import Positioner, PositionerParameters
from gnss_mask.filtering.motion import MotionParameters
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.nodes import markers, ros_parameters
from gnss_mask.nodes.base import StageNode
from gnss_mask.nodes.conditions import Condition, Finding
from gnss_mask.nodes.feeds import EpochFeed, MaskFeed
from gnss_mask.nodes.transport import LATCHED, RELIABLE, make
from gnss_mask.ros.fix_messages import TOPIC_TYPES, FixMessages
from gnss_mask.ros.node_parameters import OdometryParameters, TimeoutParameters

_MARKER_PERIOD_S = 0.45  # they cost more than a fix does


class PositionNode(StageNode):
    def __init__(self) -> None:
        super().__init__("position_node")
        estimator = plugins.estimator_class(self.settings.get(PositionerParameters).estimator)
        groups = [PositionerParameters, estimator.parameters, MotionParameters]
        groups += [OdometryParameters, TimeoutParameters]
        ros_parameters.declare(self, self.settings, groups, writable=False)
        self._positioner = Positioner(self.settings)
        self._messages = FixMessages(make, self.settings.get(OdometryParameters))
        self._fix: Fix | None = None
        self._outputs = {
            topic: self.advertise(type_name, topic, LATCHED if topic == "datum" else RELIABLE)
            for topic, type_name in TOPIC_TYPES.items()
        }
        self._markers = self.advertise(markers.MARKER_ARRAY, "markers")
        self._markers_s = -math.inf
        self._masks: MaskFeed[tuple[Any, Epoch]] = MaskFeed(self, self._on_pair)
        self._epochs = EpochFeed(self, lambda header, epoch: self._masks.add(epoch.time_s, (header, epoch)))

    def _on_pair(self, stamped: tuple[Any, Epoch], mask: Mask | None) -> None:
        header, epoch = stamped
        n_failures = self._positioner.n_failures
        with self._epochs.working():
            self._fix = self._positioner.update(epoch, mask)
            outputs = {}
            for topic, message in self._messages.each(header, epoch, self._fix):
                self._outputs[topic].publish(message)
                outputs[topic] = message
        if self._positioner.n_failures != n_failures:
            self.fault(Condition.ESTIMATOR_FAILED, self._positioner.last_failure)
        if "odometry" in outputs and self._markers_are_due():
            self._markers_s = time.monotonic()
            self._markers.publish(markers.marker_array(outputs["odometry"], epoch, mask))

    def _markers_are_due(self) -> bool:
        return (
            time.monotonic() - self._markers_s > _MARKER_PERIOD_S and self._markers.get_subscription_count()
        )

    def state(self) -> Finding:
        if not self._epochs.pulse.alive:
            return Condition.NO_OBSERVATIONS, self._epochs.topic
        if self._fix is None:
            return Condition.NO_FIX, ""
        if not self._fix.n_used:
            return Condition.COASTING, ""
        return Condition.NO_DATUM if self._messages.datum is None else Condition.RUNNING, ""

    def figures(self) -> dict[str, object]:
        return {
            "epochs": self._epochs.pulse.count,
            "epoch_cost_ms": round(self._epochs.cost_s * 1e3, 2),
            "subscribers": self._outputs["solution"].get_subscription_count(),
            "used": self._fix.n_used if self._fix else 0,
            "hpl_m": round(self._fix.hpl_m, 2) if self._fix else math.nan,
        }
