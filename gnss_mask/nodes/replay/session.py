"""Running the nodes as child processes, on a DDS domain of their own that never leaves this machine."""

from __future__ import annotations

import ctypes
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

from gnss_mask.errors import GnssMaskError
from gnss_mask.nodes.runtime.transport import RELIABLE, message_class

NAMESPACE = "/gnss_mask"
PATIENCE_S = 120.0

_DOMAINS = range(50, 101)  # their ports lie below Linux's ephemeral range
_WAYS_OUT = (
    "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "RMW_IMPLEMENTATION", "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_ENVIRONMENT_FILE",
)  # fmt: skip
_SET_PARENT_DEATH_SIGNAL = 1
_STOP_PATIENCE_S = 10.0


class Status(NamedTuple):
    """One DiagnosticStatus."""

    level: int
    message: str
    values: dict[str, str]


class Session:
    """A context manager with a node of its own, through which to talk to the nodes that it starts."""

    def __init__(self) -> None:
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.statuses: dict[tuple[str, str], Status] = {}  # the latest, by node and part
        self._cleanup = ExitStack()

    def __enter__(self) -> Session:
        with self._cleanup as cleanup:
            self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="gnss_mask_")))
            self.domain = _claim_domain(cleanup)
            _isolate(cleanup, self.domain, self.folder)
            context = rclpy.Context()
            context.init([])
            cleanup.callback(context.try_shutdown)
            self.node = rclpy.create_node(
                "replay",
                namespace=NAMESPACE,
                context=context,
                start_parameter_services=False,
                enable_rosout=False,
            )
            cleanup.callback(self.node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            cleanup.callback(self._executor.shutdown)
            cleanup.callback(lambda: self.stop(*self.processes))
            self._diagnostics = self._hear_diagnostics()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def start(self, name: str, values: Mapping[str, object], python_arguments: Sequence[str] = ()) -> None:
        """Start one of the three nodes, or `all_nodes`, with these parameters."""
        path = self.folder / f"{name}.yaml"
        values = {key: _for_rcl(value) for key, value in values.items()}
        path.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), "utf-8")
        arguments = ["--ros-args", "-r", f"__ns:={NAMESPACE}", "--params-file", str(path)]
        self.run(name, [sys.executable, *python_arguments, "-m", "gnss_mask.nodes", name, *arguments])

    def run(self, name: str, command: list[str]) -> None:
        """Start any process in this domain. It is stopped with the session."""
        log_path = self.folder / f"{name}.log"
        if log_path.exists():
            self._forget(name)
        with log_path.open("wb") as log:
            self.processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_dying_with_parent()
            )

    def stop(self, *names: str, how: int = signal.SIGINT) -> None:
        processes = [self.processes.pop(name) for name in names]
        for process in processes:
            process.send_signal(how)
        for process in processes:
            try:
                process.wait(_STOP_PATIENCE_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text("utf-8", "replace")

    def advertise(self, type_name: str, topic: str, qos: QoSProfile = RELIABLE) -> Any:
        return self.node.create_publisher(message_class(type_name), topic, qos)

    def subscribe(self, type_name: str, topic: str, callback: Any, qos: QoSProfile = RELIABLE) -> Any:
        # rclpy inspects the callback's signature, and a built-in method may have none.
        return self.node.create_subscription(message_class(type_name), topic, lambda one: callback(one), qos)

    def figure(self, name: str, key: str, part: str = "state") -> float:
        """A number from a node's latest diagnostics; 0 until it has given one."""
        status = self.statuses.get((name, part))
        return float(status.values.get(key, 0)) if status else 0.0

    def are_linked(self, observations: int = 2, mask: int = 1, solution: int = 1) -> bool:
        """Whether each node knows so many subscribers of these topics. It delivers to no others."""
        counts = {"observation_node": observations, "mask_node": mask, "position_node": solution}
        return all(self.figure(name, "subscribers") >= count for name, count in counts.items())

    def wait_until(self, done: Callable[[], object], what: str) -> None:
        """Handle messages until `done()`. It is an error if a process dies, or if this takes minutes."""
        deadline_s = time.monotonic() + PATIENCE_S
        while not done():
            self._spin(0.1)
            if time.monotonic() > deadline_s:
                said = "; ".join(f"{name}: {one.message}" for (name, _), one in self.statuses.items())
                raise GnssMaskError(f"waited {PATIENCE_S:.0f} s for {what}. {said}")

    def idle_until(self, monotonic_s: float) -> None:
        while (left_s := monotonic_s - time.monotonic()) > 0:
            self._spin(min(left_s, 0.1))

    def _spin(self, timeout_s: float) -> None:
        self._executor.spin_once(timeout_sec=timeout_s)
        for name, process in self.processes.items():
            if process.poll() is not None:
                last_line = self.log(name).strip().rpartition("\n")[2]
                raise GnssMaskError(f"{name} stopped with status {process.returncode}: {last_line}")

    def _forget(self, name: str) -> None:
        """Drop what a stopped node said, queued messages too: they would pass for its successor's."""
        self.node.destroy_subscription(self._diagnostics)
        self._diagnostics = self._hear_diagnostics()
        self.statuses = {key: status for key, status in self.statuses.items() if key[0] != name}

    def _hear_diagnostics(self) -> Any:
        return self.subscribe("diagnostic_msgs/msg/DiagnosticArray", "/diagnostics", self._on_diagnostics)

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            node, _, part = status.name.rpartition("/")[2].partition(": ")
            values = {value.key: value.value for value in status.values}
            self.statuses[node, part] = Status(status.level[0], status.message, values)


def _for_rcl(value: object) -> object:
    """rcl refuses a list that is empty or mixes integers with floats. All our lists may be text."""
    if isinstance(value, list | tuple) and len(set(map(type, value))) != 1:
        return ", ".join(map(str, value))
    return value


def _claim_domain(cleanup: ExitStack) -> int:
    """A domain is free if its first participant's port is. Holding its last port keeps other sessions off."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        base_port = 7400 + 250 * domain
        claim = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                claim.bind(("127.0.0.1", base_port + 249))
                probe.bind(("127.0.0.1", base_port + 10))
            except OSError:
                claim.close()
                continue
        return domain
    raise GnssMaskError(f"every ROS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is in use on this machine")


def _isolate(cleanup: ExitStack, domain: int, folder: Path) -> None:
    """The middleware reads its settings only from the environment, here and in the children."""
    before = dict(os.environ)
    cleanup.callback(os.environ.update, before)
    cleanup.callback(os.environ.clear)
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    os.environ.update(
        ROS_DOMAIN_ID=str(domain),
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_LOG_DIR=str(folder),
        SKIP_DEFAULT_XML_FILE="1",
    )
    if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _dying_with_parent() -> Callable[[], object] | None:
    """So that no node outlives a session that was killed."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGTERM))
