"""Each detector's CPU time for an epoch of 64 signals, against a fixed piece of numpy work."""

from __future__ import annotations

import sys

import numpy as np

from benchmarks.accuracy.detectors import DETECTORS
from benchmarks.cost.speed import cpu_s, steps_with
from benchmarks.guard import TAIL_RATIO, TIME_RATIO, Guard, argument_parser
from benchmarks.scoring import print_table
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.records.epoch import Epoch

_N_SIGNALS = 64
_DESIGN = np.random.default_rng(0).standard_normal((_N_SIGNALS, 8))
_N_YARDSTICK_FITS = 50  # about as long as the default detector takes


def _yardstick() -> None:
    """Small least-squares fits, which load a machine as detectors do. No change to the package moves it."""
    for _ in range(_N_YARDSTICK_FITS):
        weighted = _DESIGN.T * np.exp(-np.abs(_DESIGN[:, 0]))
        np.linalg.solve(weighted @ _DESIGN, weighted.sum(axis=1))


def _city_epochs() -> list[Epoch]:
    """Simulated epochs of exactly 64 signals, some of them reflected."""
    steps = steps_with(255, wall_height_m=20.0, duration_s=600.0)
    observer = Observer(Settings(), steps[0].navigation)
    epochs = [epoch for step in steps if (epoch := observer.observe(step.raw)) and len(epoch) >= _N_SIGNALS]
    return [epoch.select(np.sort(np.argsort(-epoch.elevation_rad)[:_N_SIGNALS])) for epoch in epochs]


def _row(guard: Guard, detector: str, epochs: list[Epoch]) -> list[str]:
    chain = DetectorChain(Settings({"detector": detector}))
    own_s, yardstick_s = np.transpose([(cpu_s(chain.detect, epoch), cpu_s(_yardstick)) for epoch in epochs])
    median, p99 = np.percentile(own_s / yardstick_s, [50, 99])
    guard.require(f"{detector}: the number of failures", chain.n_failures, at_most=0)
    guard.add(detector, TIME_RATIO, median_ratio=median)
    guard.add(detector, TAIL_RATIO, p99_ratio=p99)
    return [f"`{detector}`", f"{np.percentile(own_s, 99) * 1e3:.1f}", f"{median:.2f}", f"{p99:.2f}"]


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("detectors", nargs="*", default=DETECTORS)
    args = parser.parse_args()
    guard, epochs = Guard("cost.detectors"), _city_epochs()
    print_table(
        f"CPU time for an epoch, over {len(epochs)} epochs of {_N_SIGNALS} signals",
        ["Detector", "99%, ms", "Median, in yardsticks", "99%, in yardsticks"],
        (_row(guard, detector, epochs) for detector in args.detectors),
    )
    return guard.verdict(whole=args.detectors == DETECTORS, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
