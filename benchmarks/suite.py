"""Running several benchmarks, each in a process of its own so that none colours the next."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor


def run_all(
    package: str,
    names: Sequence[str],
    *,
    alone: Sequence[str] = (),
    jobs: int = 1,
    options: Sequence[str] = (),
) -> int:
    """Run `names`, `jobs` at a time, and then those that must run `alone`. Each is given the `options`."""
    start_s, failed = time.monotonic(), []
    for group, n_jobs in ((names, jobs), (alone, 1)):
        commands = [["-m", f"{package}.{name}", *options] for name in group]
        exit_codes = _one_by_one(commands) if n_jobs == 1 else _side_by_side(commands, n_jobs)
        failed += [name for name, exit_code in zip(group, exit_codes, strict=True) if exit_code]
    outcome = f"Failed: {', '.join(failed)}" if failed else "All benchmarks passed"
    print(f"\n{outcome} ({(time.monotonic() - start_s) / 60:.1f} minutes).")
    return int(bool(failed))


def _announce(command: list[str]) -> None:
    print(f"\n=== python {' '.join(command)}", flush=True)


def _one_by_one(commands: list[list[str]]) -> Iterator[int]:
    for command in commands:
        _announce(command)
        yield subprocess.run([sys.executable, *command], check=False).returncode


def _side_by_side(commands: list[list[str]], n_jobs: int) -> Iterator[int]:
    """Each one's output is held back until it has ended, and printed in the order given."""

    def captured(command: list[str]) -> subprocess.CompletedProcess[bytes]:
        unbuffered = [sys.executable, "-u", *command]  # so that errors keep their place in the output
        return subprocess.run(unbuffered, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)

    pool = ThreadPoolExecutor(n_jobs)
    try:
        for command, run in zip(commands, pool.map(captured, commands), strict=True):
            _announce(command)
            print(run.stdout.decode(errors="replace"), end="", flush=True)
            yield run.returncode
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not start the next ones
