"""`solve` on a long simulated drive against a tenth of it: time must grow in step, and memory not at all."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from benchmarks.cost.turns import command, cost_of, costs_in_turns
from benchmarks.guard import SIZE, TIME_RATIO, Guard, argument_parser

_HOURS, _RATE_HZ = 10.0, 1.0  # the drive whose figures are stored
_LONGER = 10
_SLACK = 1.1  # on time in step with the length, and on flat memory


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--hours", type=float, default=_HOURS, help="of the long drive")
    parser.add_argument("--rate-hz", type=float, default=_RATE_HZ)
    args = parser.parse_args()
    lengths_h, works = (args.hours / _LONGER, args.hours), []
    with tempfile.TemporaryDirectory() as folder:
        for n, hours in enumerate(lengths_h):
            log, track, mask = (Path(folder, f"{n}{name}") for name in ("drive.ubx", "track.csv", "mask.csv"))
            cost_of(command("simulate", "-o", log, "--duration-s", hours * 3600, "--rate-hz", args.rate_hz))
            works.append(command("solve", log, "-o", track, "--mask-out", mask))
        short, long = costs_in_turns((works[0], 1), (works[1], _LONGER))
    for hours, cost in zip(lengths_h, (short, long), strict=True):
        print(f"{hours:g} h: {cost.cpu_s:.1f} s of CPU, {cost.peak_mb:.1f} MB")
    time_ratio, memory_ratio = long.cpu_s / short.cpu_s, long.peak_mb / short.peak_mb
    print(f"CPU time x{time_ratio:.2f}, peak memory x{memory_ratio:.3f}")

    guard, case = Guard("cost.long_run"), "the long drive over the short"
    guard.require(f"{case}: cpu_ratio", time_ratio, at_most=_SLACK * _LONGER)
    guard.require(f"{case}: memory_ratio", memory_ratio, at_most=_SLACK)
    if is_usual := (args.hours, args.rate_hz) == (_HOURS, _RATE_HZ):
        guard.add(case, TIME_RATIO, cpu_ratio=time_ratio)
        guard.add(case, SIZE, memory_ratio=memory_ratio)
    return guard.verdict(whole=is_usual, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
