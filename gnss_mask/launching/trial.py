"""The nodes beside `ros2 bag`: recording a field trial, and replaying a bag."""

from __future__ import annotations

import shutil
import sys
import time
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess

from gnss_mask.errors import ConfigError
from gnss_mask.launching import bags
from gnss_mask.launching.group import Actions, LaunchGroup

_POLL_S, _RECORDER_PATIENCE_S, _REMINDER_S = 0.1, 30.0, 10.0
_DRAIN_S = 2.0  # for the nodes to finish the bag's last epochs


def field_trial(group: LaunchGroup) -> Actions:
    return _Recording(group).start() if group.scope["record"] else group.nodes(group.setup())


class _Recording:
    """The recorder starts first, so that the nodes use nothing that it missed."""

    def __init__(self, group: LaunchGroup) -> None:
        self._group, self._setup = group, group.setup()
        self._wish = Path(group.scope["record"]).expanduser().absolute()
        self._folder = bags.free_folder(self._wish)
        self._is_lost = False

    def start(self) -> Actions:
        _require_ros2()
        self._parameters = bags.parameter_text(self._setup)
        if self._folder != self._wish:
            self._group.log.warning(f"{self._wish} exists and is kept: recording to {self._folder}")
        command = bags.record_command(self._setup, self._folder)
        recorder = ExecuteProcess(cmd=command, name="recorder", output="screen", on_exit=self._on_exit)
        self._deadline_s = time.monotonic() + _RECORDER_PATIENCE_S
        return [self._group.join(recorder), self._group.later(_POLL_S, self._start_nodes)]

    def _start_nodes(self) -> Actions:
        if self._is_lost:
            return self._group.nodes(self._setup)
        if self._folder.is_dir():
            with (self._folder / bags.PARAMETER_FILE).open("x", encoding="utf-8") as file:
                file.write(self._parameters)
            return self._group.nodes(self._setup)
        is_late = time.monotonic() > self._deadline_s
        lament = self._lose(f"the recorder has not begun in {_RECORDER_PATIENCE_S:.0f} s") if is_late else []
        return [*lament, self._group.later(_POLL_S, self._start_nodes)]

    def _on_exit(self, event: Any, _: Any) -> Actions:
        return (
            [] if self._group.is_ending else self._lose(f"the recorder ended with status {event.returncode}")
        )

    def _lose(self, why: str) -> Actions:
        """A trial is for its recording, but a robot that included it may be driving by the fix."""
        self._is_lost = True
        if self._group.is_alone:
            return self._group.fail(f"{why}, so the trial ends: nothing more would reach {self._folder}")
        self._group.log.error(f"NOT RECORDING to {self._folder}: {why}")
        return [self._group.later(_REMINDER_S, lambda: self._lose(why))]


def bag_replay(group: LaunchGroup) -> Actions:
    _require_ros2()
    setup = bags.replay_setup(group.scope, group.config_folder)

    def on_exit(event: Any, _: Any) -> Actions:
        if event.returncode:
            return group.fail(f"the player ended with status {event.returncode}")
        return [] if group.is_ending else [group.later(_DRAIN_S, group.end)]

    processes = [
        ExecuteProcess(cmd=bags.play_command(setup), name="player", output="screen", on_exit=on_exit)
    ]
    if frame := bags.map_frame(setup):
        relay = [
            sys.executable,
            "-m",
            "gnss_mask.nodes.replay.tf_relay",
            bags.RECORDED_TF,
            setup.topic("/tf"),
        ]
        processes.append(ExecuteProcess(cmd=[*relay, frame], name="tf_relay", output="screen"))
    return [*group.nodes(setup), *map(group.join, processes)]


def _require_ros2() -> None:
    """launch would log a command that it cannot find, and carry on."""
    if not shutil.which("ros2"):
        raise ConfigError("`ros2 bag` is needed, but there is no ros2 on the PATH")
