"""The size of the report on a simulated hour at 10 Hz, with five systems, two bands and truth."""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.cost.long_run import gnss_mask

MAX_MB = 15.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, help="keep the report here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log, truth = Path(folder, "drive.ubx"), Path(folder, "truth.csv")
        report = args.output or Path(folder, "report.html")
        scenario = "--duration-s", 3600, "--rate-hz", 10, "--systems", "GRECJ", "--n-bands", 2
        gnss_mask("simulate", "-o", log, "--truth-out", truth, *scenario)
        cost = gnss_mask("report", log, "--truth", truth, "-o", report)
        size_mb = report.stat().st_size / 1e6
    print(f"{size_mb:.1f} MB (limit {MAX_MB:g}); took {cost.cpu_s:.0f} s of CPU, {cost.peak_mb:.0f} MB")
    return int(size_mb > MAX_MB)


if __name__ == "__main__":
    sys.exit(main())
