"""Our parameter declarations as ROS parameters."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from gnss_mask.config import check_values, foreign_names
from gnss_mask.errors import GnssMaskError
from gnss_mask.parameters import Parameters, Settings, Spec
from gnss_mask.ros.parameter_files import addressed_names


def given_settings(node: Node) -> Settings:
    """All of ours that the node was started with, checked. The other two nodes' parameters count as ours."""
    # rclpy has no public way to list these without declaring them, which would fix their types.
    values = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    values = {name: [] if value is None else value for name, value in values.items()}  # rcl's empty list
    if foreign := foreign_names(values, _addressed_names(node.get_name())):
        node.get_logger().info(f"ignoring other nodes' parameters: {', '.join(foreign)}")
        values = {name: value for name, value in values.items() if name not in foreign}
    check_values(values)
    return Settings(values)


def _addressed_names(node_name: str) -> set[str]:
    """rclpy does not say whether a parameter was given to all nodes or to this one, but its file does."""
    names: set[str] = set()
    for flag, path in pairwise(sys.argv):
        if flag == "--params-file" and Path(path).is_file():  # a pipe has been read already
            with suppress(GnssMaskError):  # rcl has taken it, and so must we
                names |= addressed_names(Path(path), [node_name])
    return names


def declare(node: Node, settings: Settings, groups: Iterable[type[Parameters]], *, writable: bool) -> None:
    for group in groups:
        checked = settings.get(group)
        for field, spec in group.specs().items():
            if not node.has_parameter(spec.name):  # detectors may share parameters
                descriptor = _descriptor(spec, writable)
                value = getattr(checked, field)
                value = "" if value == () else value  # ROS could dump an empty list, but not load it again
                node.declare_parameter(spec.name, value, descriptor, ignore_override=True)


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
