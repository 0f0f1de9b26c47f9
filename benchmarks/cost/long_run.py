"""`solve` on a long simulated drive against a tenth of it: time must grow in step, and memory not at all."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

MAX_TIME_RATIO, MAX_MEMORY_RATIO = 11.0, 1.1


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def gnss_mask(*arguments: object) -> Cost:
    """Run a command. This module imports no numpy, since a child's peak memory starts from its parent's."""
    start_s = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "gnss_mask", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(process.returncode)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(time.monotonic() - start_s, usage.ru_utime + usage.ru_stime, peak_mb)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10.0, help="of the long drive")
    parser.add_argument("--rate-hz", type=float, default=1.0)
    args = parser.parse_args()
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        log, track, mask = (Path(folder, name) for name in ("drive.ubx", "track.csv", "mask.csv"))
        for hours in (args.hours / 10, args.hours):
            gnss_mask("simulate", "-o", log, "--duration-s", hours * 3600, "--rate-hz", args.rate_hz)
            cost = gnss_mask("solve", log, "-o", track, "--mask-out", mask)
            print(f"{hours:g} h: {cost.wall_s:.1f} s, {cost.cpu_s:.1f} s of CPU, {cost.peak_mb:.1f} MB")
            costs.append(cost)
    short, long = costs
    time_ratio, memory_ratio = long.cpu_s / short.cpu_s, long.peak_mb / short.peak_mb
    print(
        f"CPU time x{time_ratio:.2f} (limit {MAX_TIME_RATIO:g}), wall time x{long.wall_s / short.wall_s:.2f}"
    )
    print(f"peak memory x{memory_ratio:.3f} (limit {MAX_MEMORY_RATIO:g})")
    return int(time_ratio > MAX_TIME_RATIO or memory_ratio > MAX_MEMORY_RATIO)


if __name__ == "__main__":
    sys.exit(main())
