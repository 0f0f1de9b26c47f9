"""What RTKLIB gains from the mask: its single-point solution before and after `gnss-mask filter`.

python -m benchmarks.accuracy.filtered_rtklib [--detector A[,B]] [DRIVE...]
"""

from __future__ import annotations

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.drives import NAMES, Drive, drive
from benchmarks.guard import COUNT, ERROR, Guard, argument_parser
from benchmarks.rtklib import single_point
from gnss_mask.config import Config
from gnss_mask.evaluation.metrics import score
from gnss_mask.formats.tracks.track import Track
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.offline.log_filter import LogFilter
from gnss_mask.readers.logs import read_navigation
from gnss_mask.readers.truth import read_truth

# RTKLIB carries state from one run to the next, which can move a figure by 5%. So the stored figures apply
# only to the drives in their usual order, from the first.
_QUICK_NAMES = NAMES[:2]


@dataclass(frozen=True)
class Outcome:
    n_solved: int  # of all the log's epochs
    median_m: float  # horizontal, over the solved epochs with truth
    rms_m: float


def before_and_after(files: Drive, config: Config) -> tuple[Outcome, Outcome]:
    with tempfile.TemporaryDirectory() as scratch:
        filtered = Path(scratch, "filtered.obs")
        filtered.write_bytes(b"".join(LogFilter(config, read_navigation(files.nav)).run([files.obs])))
        return _outcome(files, files.obs), _outcome(files, filtered)


def _outcome(files: Drive, obs: Path) -> Outcome:
    times_s, positions_m = single_point(obs, files.nav)
    track = Track.from_rows(np.column_stack([times_s, [to_geodetic(position) for position in positions_m]]))
    result = score(track, read_truth(files.truth), times_s)
    return Outcome(len(track), result.median_m, result.rms_m)


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("drives", nargs="*", metavar="DRIVE", help="only these; unguarded")
    parser.add_argument("--detector", help="in place of the default; unguarded")
    args = parser.parse_args()
    is_usual = not (args.detector or args.drives)
    if args.record and not is_usual:
        parser.error("--record takes no DRIVE and no --detector")
    guard, names = Guard("accuracy.filtered_rtklib"), args.drives or (_QUICK_NAMES if args.quick else NAMES)
    config = Config({"detector": args.detector} if args.detector else {})
    print("| Drive | Median error, m | Ratio | RMS error, m | Epochs solved |\n|---|---|---|---|---|")
    for name in names:
        before, after = before_and_after(drive(name), config)
        for case, one in ((f"{name}, as recorded", before), (f"{name}, filtered", after)):
            guard.add(case, ERROR, median_m=one.median_m, rms_m=one.rms_m)
            guard.add(case, COUNT, n_solved=one.n_solved)
        ratio = after.median_m / before.median_m
        print(
            f"| {name} | {before.median_m:.1f} → {after.median_m:.1f} | {ratio:.2f} "
            f"| {before.rms_m:.1f} → {after.rms_m:.1f} | {before.n_solved} → {after.n_solved} |",
            flush=True,
        )
    return guard.verdict(whole=not args.quick, record=args.record) if is_usual else 0


if __name__ == "__main__":
    sys.exit(main())
