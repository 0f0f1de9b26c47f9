"""Our parameter declarations as ROS parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from gnss_mask.config import check_values
from gnss_mask.parameters import Parameters, Settings, Spec


def given_settings(node: Node) -> Settings:
    """All that the node was started with, checked. It may hold other nodes' parameters too."""
    # rclpy has no public way to list these without declaring them, which would fix their types.
    values = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    check_values(values)
    return Settings(values)


def declare(node: Node, settings: Settings, groups: Iterable[type[Parameters]], *, writable: bool) -> None:
    for group in groups:
        checked = settings.get(group)
        for field, spec in group.specs().items():
            if not node.has_parameter(spec.name):  # detectors may share parameters
                descriptor = _descriptor(spec, writable)
                node.declare_parameter(spec.name, getattr(checked, field), descriptor, ignore_override=True)


def _descriptor(spec: Spec, writable: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=f"{spec.meaning} Unit: {spec.unit}." if spec.unit else spec.meaning,
        additional_constraints=spec.allowed,
        read_only=not writable,
        dynamic_typing=writable,  # so that 2 can be set where 2.0 is meant
    )
    if not isinstance(spec.default, tuple) and math.isfinite(spec.minimum) and math.isfinite(spec.maximum):
        if isinstance(spec.default, float):
            limits = FloatingPointRange(from_value=float(spec.minimum), to_value=float(spec.maximum))
            descriptor.floating_point_range = [limits]
        else:
            descriptor.integer_range = [
                IntegerRange(from_value=int(spec.minimum), to_value=int(spec.maximum))
            ]
    return descriptor
