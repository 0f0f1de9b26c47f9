"""Every released launch argument is still there."""

import ast
import json
import sys
from pathlib import Path

import pytest

from gnss_mask.launching.arguments import ARGUMENTS

ROOT = Path(__file__).resolve().parents[2]
FROZEN = [
    item
    for path in sorted(Path(__file__).parent.glob("*/ros.json"))
    for item in json.loads(path.read_text())["launch_arguments"].items()
]


@pytest.mark.parametrize(("name", "arguments"), FROZEN)
def test_the_file_names_them(name, arguments):
    """All that can be told without launch_ros."""
    tree = ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())
    own = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    assert set(arguments) <= own | set(ARGUMENTS)


@pytest.mark.parametrize(("name", "arguments"), FROZEN)
def test_launch_lists_them(name, arguments, monkeypatch):
    pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes only with a full ROS 2")
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    monkeypatch.setenv("AMENT_PREFIX_PATH", sys.prefix, prepend=":")
    description = get_launch_description_from_python_launch_file(str(ROOT / "launch" / f"{name}.launch.py"))
    assert set(arguments) <= {argument.name for argument in description.get_launch_arguments()}
