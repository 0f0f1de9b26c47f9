"""What mask_node and position_node tell each other, so that their two filters stay alike."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterEvent, SetParametersResult
from rclpy.parameter import Parameter
from rclpy.time import Time

from gnss_mask.config import check_values
from gnss_mask.errors import InputError
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.nodes.runtime.stage_node import StageNode
from gnss_mask.nodes.runtime.transport import FROM_LATCHES, LATCHED
from gnss_mask.parameters import Settings

# Topics rather than the other's services, since nodes can be renamed. The underscore hides them.
RESET_TYPE, RESET_TOPIC = "std_msgs/msg/Empty", "_reset"
_MOTION_TYPE, _MOTION_TOPIC = "rcl_interfaces/msg/ParameterEvent", "_motion"
_MOTION = {spec.name: field for field, spec in MotionParameters.specs().items()}


class LiveParameters:
    """Applies a node's writable parameters, and shares `motion.*` with the other node.

    The latest change wins. Both latch the values, so that either finds them again after a restart.
    """

    def __init__(self, node: StageNode, apply: Callable[[Settings], None]) -> None:
        """`apply` raises if it cannot work with the settings."""
        self._node, self._apply = node, apply
        self._changed_ns = 0
        self._adopting_ns = 0
        self._output = node.advertise(_MOTION_TYPE, _MOTION_TOPIC, LATCHED)
        node.subscribe(_MOTION_TYPE, _MOTION_TOPIC, self._adopt, FROM_LATCHES)
        node.add_on_set_parameters_callback(self._on_parameters)

    def _on_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        values = {one.name: one.value for one in changes if not one.name.startswith(("qos_", "use_sim_time"))}
        if not values:
            return SetParametersResult(successful=True)
        settings = Settings({**self._node.settings.values, **values})
        try:
            check_values(settings.values)
            self._apply(settings)
        except Exception as error:  # a detector may be anyone's code
            return SetParametersResult(successful=False, reason=str(error))
        self._node.settings = settings
        if values.keys() & _MOTION:
            self._changed_ns = self._adopting_ns or max(time.time_ns(), self._changed_ns + 1)
            self._publish(settings.get(MotionParameters))
        return SetParametersResult(successful=True)

    def _publish(self, motion: MotionParameters) -> None:
        values = [Parameter(name, value=getattr(motion, field)) for name, field in _MOTION.items()]
        self._output.publish(
            ParameterEvent(
                stamp=Time(nanoseconds=self._changed_ns).to_msg(),
                node=self._node.get_fully_qualified_name(),
                changed_parameters=[value.to_parameter_msg() for value in values],
            )
        )

    def _adopt(self, event: Any) -> None:
        changed_ns = event.stamp.sec * 10**9 + event.stamp.nanosec
        if changed_ns <= self._changed_ns:
            return
        changes = [
            Parameter.from_parameter_msg(one) for one in event.changed_parameters if one.name in _MOTION
        ]
        self._adopting_ns = changed_ns
        try:
            result = self._node.set_parameters_atomically(changes)
        finally:
            self._adopting_ns = 0
        if not result.successful:
            raise InputError(result.reason)
