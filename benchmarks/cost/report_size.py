"""The size of the report on a simulated hour at 10 Hz, with five systems, two bands and truth."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from benchmarks.cost.turns import command, cost_of
from benchmarks.guard import SIZE, Guard, argument_parser


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("-o", "--output", type=Path, help="keep the report here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log, truth = Path(folder, "drive.ubx"), Path(folder, "truth.csv")
        report = args.output or Path(folder, "report.html")
        scenario = "--duration-s", 3600, "--rate-hz", 10, "--systems", "GRECJ", "--n-bands", 2
        cost_of(command("simulate", "-o", log, "--truth-out", truth, *scenario))
        cost = cost_of(command("report", log, "--truth", truth, "-o", report))
        size_mb = report.stat().st_size / 1e6
    print(f"{size_mb:.1f} MB; took {cost.cpu_s:.0f} s of CPU, {cost.peak_mb:.0f} MB")
    guard = Guard("cost.report_size")
    guard.add("an hour at 10 Hz", SIZE, size_mb=size_mb)
    return guard.verdict(whole=True, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
