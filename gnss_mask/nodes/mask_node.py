"""Observations in, mask and confidence out."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from gnss_mask.config import check_values, parameter_groups
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import PositionerParameters
from gnss_mask.gnss.antenna import AntennaParameters
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.nodes import ros_parameters
from gnss_mask.nodes.base import StageNode
from gnss_mask.nodes.conditions import Condition, Finding
from gnss_mask.nodes.feeds import EpochFeed
from gnss_mask.nodes.transport import make
from gnss_mask.observation.epoch_builder import SignalParameters
from gnss_mask.parameters import Settings
from gnss_mask.ros import messages
from gnss_mask.ros.node_parameters import NODE_GROUPS, TimeoutParameters

_NOT_FOR_DETECTORS = (*NODE_GROUPS, SignalParameters, PositionerParameters, AntennaParameters)


class MaskNode(StageNode):
    """Setting `detector`, or any parameter of a detector, starts the detectors afresh."""

    def __init__(self) -> None:
        super().__init__("mask_node")
        groups = [group for group in parameter_groups() if group not in _NOT_FOR_DETECTORS]
        ros_parameters.declare(self, self.settings, groups, writable=True)
        ros_parameters.declare(self, self.settings, [TimeoutParameters], writable=False)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._chain = DetectorChain(self.settings)
        self._latest: dict[str, object] = {}
        self._mask = self.advertise(messages.MASK, "mask")
        self._confidence = self.advertise(messages.CONFIDENCE, "confidence")
        self._epochs = EpochFeed(self, self._on_epoch)

    def _on_epoch(self, header: Any, epoch: Epoch) -> None:
        n_failures = self._chain.n_failures
        with self._epochs.working():
            mask = self._chain.detect(epoch)
            self._mask.publish(messages.mask_message(make, header, mask))
            self._confidence.publish(messages.confidence_message(make, header, mask))
        self._latest = {"signals": len(mask), "masked": mask.masked.sum(), "confidence": mask.confidence}
        if self._chain.n_failures != n_failures:
            self.fault(Condition.DETECTOR_FAILED, self._chain.last_failure)

    def _on_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        settings = Settings({**self.settings.values, **{change.name: change.value for change in changes}})
        try:
            check_values(settings.values)
            chain = DetectorChain(settings)
        except Exception as error:  # a detector may be anyone's code
            return SetParametersResult(successful=False, reason=str(error))
        self.settings, self._chain = settings, chain
        return SetParametersResult(successful=True)

    def state(self) -> Finding:
        if not self._epochs.pulse.alive:
            return Condition.NO_OBSERVATIONS, self._epochs.topic
        return Condition.RUNNING, ""

    def figures(self) -> dict[str, object]:
        return {
            "detector": ",".join(self._chain.names),
            "epochs": self._epochs.pulse.count,
            "epoch_cost_ms": round(self._epochs.cost_s * 1e3, 2),
            "subscribers": self._mask.get_subscription_count(),
            **self._latest,
        }
