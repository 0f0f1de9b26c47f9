"""The parameters `qos_overrides.TOPIC.publisher.POLICY`, and likewise `subscription`, of ROS 2."""

from __future__ import annotations

import copy
from collections.abc import Mapping

from rclpy import qos as policies
from rclpy.duration import Duration
from rclpy.qos import QoSProfile

from gnss_mask.errors import ConfigError

PREFIX = "qos_overrides."
_CHOICES = {
    "history": (policies.HistoryPolicy, ("keep_last", "keep_all", "system_default")),
    "reliability": (policies.ReliabilityPolicy, ("reliable", "best_effort", "system_default")),
    "durability": (policies.DurabilityPolicy, ("volatile", "transient_local", "system_default")),
    "liveliness": (policies.LivelinessPolicy, ("automatic", "manual_by_topic", "system_default")),
}
_DURATIONS = ("deadline", "lifespan", "liveliness_lease_duration")  # in nanoseconds


def overrides_of(values: Mapping[str, object], topic: str, kind: str) -> dict[str, object]:
    """Those for the `publisher` or `subscription` of a topic, which goes by its full name."""
    return {name: value for name, value in values.items() if name.startswith(f"{PREFIX}{topic}.{kind}.")}


def overridden(qos: QoSProfile, overrides: Mapping[str, object]) -> QoSProfile:
    """rclpy's own way would change the profile that it is given, and names no parameter in its errors."""
    qos = copy.copy(qos)
    for name, value in overrides.items():
        policy = name.rpartition(".")[2]
        if policy in _CHOICES:
            kind, choices = _CHOICES[policy]
            if value not in choices:
                raise ConfigError(f"parameter '{name}' is {value!r}, but must be one of {', '.join(choices)}")
            setattr(qos, policy, kind[str(value).upper()])
        elif policy in ("depth", *_DURATIONS):
            if type(value) is not int or value < (policy == "depth"):
                raise ConfigError(f"parameter '{name}' is {value!r}, but must be a positive integer")
            setattr(qos, policy, value if policy == "depth" else Duration(nanoseconds=value))
        else:
            allowed = ", ".join([*_CHOICES, "depth", *_DURATIONS])
            raise ConfigError(f"unknown parameter '{name}': the policies are {allowed}")
    return qos
