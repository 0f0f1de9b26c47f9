"""ROS 2 parameter files, read by the rules of rcl and rclpy so that a node and `solve` see the same values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gnss_mask.formats.text import read_text


def read_parameters(path: Path, nodes: Sequence[str]) -> dict[str, dict[str, object]]:
    """Return the values that the file gives each of `nodes`, by dotted name."""
    import yaml

    def flat(tree: dict, prefix: str = "") -> Iterator[tuple[str, object]]:
        for key, value in tree.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            else:
                yield f"{prefix}{key}", value

    result: dict[str, dict[str, object]] = {node: {} for node in nodes}
    for name, value in flat(yaml.safe_load(read_text(path)) or {}):
        scope, found, rest = name.partition(".ros__parameters.")
        for node in nodes:
            if not found or re.split("[./]", scope)[-1] in (node, "*", "**"):
                result[node][rest or name] = value
    return result
