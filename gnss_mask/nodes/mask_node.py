"""Observations in, mask and confidence out."""

from __future__ import annotations

from collections.abc import Callable

from gnss_mask.config import parameter_groups
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import PositionerParameters
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.nodes.inputs.feeds import EpochFeed, Stamped
from gnss_mask.nodes.runtime import ros_parameters
from gnss_mask.nodes.runtime.conditions import Condition, Finding
from gnss_mask.nodes.runtime.live_parameters import RESET_TOPIC, RESET_TYPE, LiveParameters
from gnss_mask.nodes.runtime.stage_node import StageNode
from gnss_mask.nodes.runtime.transport import is_wanted, make
from gnss_mask.observation.corrections.base_station import BaseParameters
from gnss_mask.observation.corrections.receiver_fixes import ReceiverFixParameters
from gnss_mask.observation.epoch_builder import SignalParameters
from gnss_mask.parameters import Settings
from gnss_mask.records.aiding_parameters import AidingParameters
from gnss_mask.records.antenna import AntennaParameters
from gnss_mask.records.mask import Mask
from gnss_mask.ros import messages
from gnss_mask.ros.node_parameters import NODE_GROUPS, TimeoutParameters

_NOT_FOR_DETECTORS = (
    *NODE_GROUPS, SignalParameters, PositionerParameters, AntennaParameters, AidingParameters, BaseParameters,
    ReceiverFixParameters,
)  # fmt: skip


class MaskNode(StageNode):
    """Setting `detector`, or any parameter of a detector, starts the detectors afresh."""

    def __init__(self, downstream: Callable[[Stamped, Mask, Tracker | None], None] | None = None) -> None:
        """With `downstream` it shares a process with the others, and epochs come through `epochs.hand`."""
        super().__init__("mask_node")
        groups = [group for group in parameter_groups() if group not in _NOT_FOR_DETECTORS]
        ros_parameters.declare(self, self.settings, groups, writable=True)
        ros_parameters.declare(self, self.settings, [TimeoutParameters], writable=False)
        self._downstream = downstream
        self._restart(self.settings)
        self._latest: Mask | None = None
        self._mask = self.advertise(messages.MASK, "mask")
        self._confidence = self.advertise(messages.CONFIDENCE, "confidence")
        self.subscribe(RESET_TYPE, RESET_TOPIC, lambda _: self._restart(self.settings))
        self.epochs = EpochFeed(self, self._on_epoch)
        if downstream is None:
            self.epochs.listen()
        LiveParameters(self, self._restart)

    def _restart(self, settings: Settings) -> None:
        self._chain = DetectorChain(settings)

    def _on_epoch(self, stamped: Stamped) -> None:
        n_failures = self._chain.n_failures
        with self.epochs.working():
            mask = self._latest = self._chain.detect(stamped.epoch)
            if self._downstream:
                self._downstream(stamped, mask, self._chain.tracker)
            if is_wanted(self._mask):
                self._mask.publish(messages.mask_message(make, stamped.header, mask))
            if is_wanted(self._confidence):
                self._confidence.publish(messages.confidence_message(make, stamped.header, mask))
        if self._chain.n_failures != n_failures:
            self.fault(Condition.DETECTOR_FAILED, self._chain.last_failure)

    def state(self) -> Finding:
        if not self.epochs.pulse.alive:
            return Condition.NO_OBSERVATIONS, self.epochs.topic
        return Condition.RUNNING, ""

    def figures(self) -> dict[str, object]:
        figures = {
            "detector": ",".join(self._chain.names),
            **self.epochs.figures(),
            "subscribers": self._mask.get_subscription_count() + (self._downstream is not None),
        }
        if (mask := self._latest) is not None:
            figures |= {"signals": len(mask), "masked": mask.masked.sum(), "confidence": mask.confidence}
        return figures
