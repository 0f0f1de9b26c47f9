"""Running one node as a process."""

from __future__ import annotations

import gc
import importlib
import logging
import math
import os
import signal
import sys
import time
from collections.abc import Sequence

from gnss_mask.errors import GnssMaskError
from gnss_mask.nodes import require_ros

_CLASSES = {"observation_node": "ObservationNode", "mask_node": "MaskNode", "position_node": "PositionNode"}
_EXIT_ERROR = 2
_REPEAT_S = 5.0


class _RosLog(logging.Handler):
    """Passes the core's warnings to the ROS log, but not at the rate of the epochs."""

    def __init__(self, name: str) -> None:
        from rclpy.logging import get_logger

        super().__init__(logging.WARNING)
        self._logger = get_logger(name)
        self._logged_s: dict[tuple[str, int], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        site, now_s = (record.pathname, record.lineno), time.monotonic()
        if now_s - self._logged_s.get(site, -math.inf) > _REPEAT_S:
            self._logged_s[site] = now_s
            self._logger.warning(self.format(record))


def main(name: str, argv: Sequence[str]) -> int:
    """Run until SIGINT or SIGTERM. A node that cannot start says why in one line, and exits with 2."""
    # The matrices are tiny, so BLAS threads would only take cores from the robot. This must precede numpy.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        if name not in _CLASSES:
            raise GnssMaskError(f"no such node: choose from {', '.join(_CLASSES)}")
        _run(name, list(argv))
    except KeyboardInterrupt:
        pass
    except (GnssMaskError, OSError) as error:
        sys.stderr.write(f"{name}: error: {error}\n")
        return _EXIT_ERROR
    return 0


def _run(name: str, argv: list[str]) -> None:
    require_ros()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # such as a parameter file that is missing or not YAML
        raise GnssMaskError(" ".join(str(error).split())) from error
    logging.getLogger("gnss_mask").addHandler(_RosLog(name))
    node = getattr(importlib.import_module(f"gnss_mask.nodes.{name}"), _CLASSES[name])()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # a full collection over all that was imported would hold up a fix

    # Stopping between callbacks, with ROS still up, lets a node finish its files even if signalled twice.
    stop_signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stop_signals.append(number))
    while not stop_signals:
        with node.surviving("executor"):
            executor.spin_once()  # returns within a second, for the diagnostics
    node.close()
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown()
