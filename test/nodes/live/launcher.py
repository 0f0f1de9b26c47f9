"""This checkout as an installed package, launched as `ros2 launch` does it."""

import json
import os
import sys
from pathlib import Path

from gnss_mask.config import NODES

ROOT = Path(__file__).resolve().parents[3]
RUNNER = """
import sys
from ros2launch.api import launch_a_launch_file as launch
sys.exit(launch(launch_file_path=sys.argv[1], launch_file_arguments=sys.argv[2:], noninteractive=True))
"""
PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch_ros.actions import *
from launch.launch_description_sources import AnyLaunchDescriptionSource

def ours(name, **arguments):
    source = AnyLaunchDescriptionSource(f"{folder}/{{name}}.launch.py")
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([{actions}])
"""
# A node of another package: it notes how it was started, and then waits.
WITNESS = """#!{python}
import json, os, signal, sys
from pathlib import Path
from gnss_mask.ros.parameter_files import read_parameters
words, values = sys.argv[1:], {{}}
name = next((word[8:] for word in words if word.startswith("__node:=")), "node")
for option, word in zip(words, words[1:]):
    if option == "--params-file":
        values |= read_parameters(Path(word), [name], "")[name]
with open("{path}.part", "w") as file:
    json.dump({{"words": words, "parameters": values, "pid": os.getpid()}}, file)
os.rename("{path}.part", "{path}")
signal.signal(signal.SIGINT, lambda *_: sys.exit())
signal.pause()
"""


class Workspace:
    def __init__(self, folder, monkeypatch):
        self.folder, self._prefix = folder, folder / "install"
        share = self.add_package("gnss_mask")
        for name in ("config", "launch"):
            (share / name).symlink_to(ROOT / name)
        for name in (*NODES, "all_nodes"):
            (self._prefix / "lib/gnss_mask" / name).symlink_to(ROOT / "scripts/node")
        self.add_program("bin/ros2", f'#!/bin/sh\nexec "{sys.executable}" -m test.nodes.live.ros2_bag "$@"\n')
        for name, folders in {
            "PATH": [self._prefix / "bin", Path(sys.executable).parent],
            "AMENT_PREFIX_PATH": [self._prefix, os.environ.get("AMENT_PREFIX_PATH", sys.prefix)],
            "PYTHONPATH": [ROOT],
        }.items():
            monkeypatch.setenv(name, os.pathsep.join(map(str, folders)), prepend=os.pathsep)
        monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        monkeypatch.chdir(folder)

    def add_package(self, name):
        """Return its share folder."""
        index = self._prefix / "share/ament_index/resource_index/packages"
        for folder in (index, self._prefix / "share" / name, self._prefix / "lib" / name):
            folder.mkdir(parents=True, exist_ok=True)
        (index / name).touch()
        return self._prefix / "share" / name

    def add_launch_file(self, package, name, text):
        (self.add_package(package) / "launch").mkdir()
        (self.add_package(package) / "launch" / name).write_text(text)

    def add_program(self, path, text):
        (self._prefix / path).parent.mkdir(parents=True, exist_ok=True)
        (self._prefix / path).write_text(text)
        (self._prefix / path).chmod(0o755)

    def add_witness(self, package, executable):
        """Return a function that gives what it noted, or None before it has started."""
        path = self.folder / f"{executable}.json"
        self.add_package(package)
        self.add_program(f"lib/{package}/{executable}", WITNESS.format(python=sys.executable, path=path))
        return lambda: json.loads(path.read_text()) if path.exists() else None

    def command(self, name, *arguments):
        return [sys.executable, "-c", RUNNER, str(ROOT / "launch" / f"{name}.launch.py"), *arguments]

    def parent_command(self, *actions):
        """A launch file of somebody else's. Its actions are Python, in which `ours(name, ...)` includes."""
        path = self.folder / "parent.launch.py"
        path.write_text(PARENT.format(folder=ROOT / "launch", actions=", ".join(actions)))
        return [sys.executable, "-c", RUNNER, str(path)]
