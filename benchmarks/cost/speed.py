"""`solve` beside RTKLIB, and the cost of an epoch against its number of signals."""

from __future__ import annotations

import contextlib
import io
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from benchmarks import drives, rtklib
from benchmarks.scoring import print_table, verdict
from gnss_mask.cli.main import main as gnss_mask
from gnss_mask.gnss.constants import Floats
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import Scenario, Step, simulate_drive

MAX_RATIO, MAX_ODOMETRY_RATIO = 10.0, 1.5
_REPEATS = 7


def _seconds(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def epoch_costs_ms(work: Callable[[object], object], items: Iterable[object]) -> Floats:
    return np.array([_seconds(lambda item=item: work(item)) for item in items]) * 1e3


def steps_with(n_signals: int, wall_height_m: float = 0.0, duration_s: float = 200.0) -> list[Step]:
    scenario = Scenario(
        duration_s=duration_s, wall_height_m=wall_height_m, systems="GRECJ", n_bands=4, max_signals=n_signals
    )
    return list(simulate_drive(scenario))


def solve_and_rtklib_s() -> tuple[float, float]:
    """Medians of runs that take turns, from files to a track file, in this process."""
    drive = drives.drive("tst2021-f9p")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()) as messages:
        command = ["solve", str(drive.obs), *map(str, drive.nav), "-o", str(Path(folder, "track.csv"))]
        if gnss_mask(command):
            raise SystemExit(messages.getvalue())
        turns = [
            (
                _seconds(lambda: gnss_mask(command)),
                _seconds(lambda: rtklib.single_point(drive.obs, drive.nav)),
            )
            for _ in range(_REPEATS)
        ]
    ours_s, theirs_s = np.median(turns, axis=0)
    return float(ours_s), float(theirs_s)


def odometry_over_alone(name: str) -> float:
    """The time of `solve` with odometry over that without, as the median of runs that take turns."""
    drive = drives.drive(name)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        alone = ["solve", str(drive.obs), *map(str, drive.nav), "-o", str(Path(folder, "track.csv"))]
        aided = [*alone, "--odometry", str(drive.odometry)]
        if gnss_mask(aided):
            raise SystemExit(f"solve failed on {name}")
        turns = [_seconds(lambda: gnss_mask(aided)) / _seconds(lambda: gnss_mask(alone)) for _ in range(3)]
    return float(np.median(turns))


def main() -> int:
    ours_s, theirs_s = solve_and_rtklib_s()
    ratio = ours_s / theirs_s
    print(f"\ntst2021-f9p: solve {ours_s:.3f} s, RTKLIB {theirs_s:.3f} s, ratio {ratio:.1f}")
    costs_ms = {}
    for n_signals in (16, 32, 64, 128):
        steps = steps_with(n_signals)
        pipeline = Pipeline(navigation=steps[0].navigation)
        costs_ms[n_signals] = float(np.median(epoch_costs_ms(pipeline.feed, (step.raw for step in steps))))
    print_table(
        "Median cost of an epoch, all three stages",
        ["Signals", *map(str, costs_ms)],
        [["ms", *(f"{cost_ms:.2f}" for cost_ms in costs_ms.values())]],
    )
    misses = [
        f"{n} signals cost over twice {n // 2}" for n in (32, 64, 128) if costs_ms[n] > 2 * costs_ms[n // 2]
    ]
    for name in ("tst2021-m8t", "mongkok-gc", "berlin", "tokyo"):
        slower = odometry_over_alone(name)
        print(f"{name}: with odometry, solve takes {slower:.2f} times as long")
        misses += [f"{name} with odometry: {slower:.2f} times"] * (slower > MAX_ODOMETRY_RATIO)
    return verdict(misses + [f"{ratio:.1f} times RTKLIB's time"] * (ratio > MAX_RATIO))


if __name__ == "__main__":
    sys.exit(main())
