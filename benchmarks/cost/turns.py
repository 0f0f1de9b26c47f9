"""What child processes cost, when they take turns so that each meets the same machine.

This module imports no numpy, since a child's peak memory starts from its parent's.
"""

from __future__ import annotations

import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass

Work = Callable[[], int]  # returns an exit code

_TURN_S = 0.05  # long against refilling the caches, and short against the changes of a shared host's speed


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float


def command(*arguments: object) -> Work:
    """`gnss-mask` in a new interpreter, as a user starts it."""
    return lambda: os.execv(sys.executable, [sys.executable, "-m", "gnss_mask", *map(str, arguments)])


def cost_of(work: Work) -> Cost:
    (cost,) = costs_in_turns((work, 1.0))
    return cost


def costs_in_turns(*works: tuple[Work, float]) -> list[Cost]:
    """Only one runs at a time. Each comes with its expected relative length, so that they end together."""
    pids: list[int] = []
    costs: dict[int, Cost] = {}
    try:
        pids.extend(_start_stopped(work) for work, _ in works)
        while len(costs) < len(pids):
            for pid, (_, length) in zip(pids, works, strict=True):
                if pid in costs:
                    continue
                os.kill(pid, signal.SIGCONT)
                time.sleep(length * _TURN_S)
                os.kill(pid, signal.SIGSTOP)
                _, status, usage = os.wait4(pid, os.WUNTRACED)
                if not os.WIFSTOPPED(status):
                    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
                    costs[pid] = Cost(usage.ru_utime + usage.ru_stime, peak_mb)
                    if status:
                        raise SystemExit(f"A measured run exited with {os.waitstatus_to_exitcode(status)}.")
    finally:
        for pid in set(pids) - set(costs):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
    return [costs[pid] for pid in pids]


def _start_stopped(work: Work) -> int:
    if pid := os.fork():
        os.waitpid(pid, os.WUNTRACED)
        return pid
    exit_code = 1
    try:
        os.kill(os.getpid(), signal.SIGSTOP)
        exit_code = work()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(exit_code)  # the parent's clean-up is not the child's to run
