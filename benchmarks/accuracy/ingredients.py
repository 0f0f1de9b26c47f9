"""What each ingredient of the default pipeline contributes: the drives again, with one taken out."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.guard import SHARE, Guard, argument_parser
from benchmarks.scoring import guarded_rms_cell, pooled, print_table, run, score_run
from gnss_mask.detectors.mixture import model, start
from gnss_mask.filtering import standstill, tracker
from gnss_mask.filtering.faults import challenger, mixture
from gnss_mask.filtering.kalman import clock, ionosphere, satellite_biases
from gnss_mask.filtering.noise import jitter

_NAMES = (
    "tst2019", "tst2021-f9p", "tst2021-m8t", "tst2021-pixel4", "berlin", "beijing", "mongkok-novatel",
    "nagoya-open-sky",
)  # fmt: skip

# No parameter switches these off, so the benchmark overrides them: (owner, attribute, stand-in).
_OVERRIDES = {
    "the code's correlation in time": (tracker.Tracker, "code_independence", 1.0),
    "a one-sided fault model": (mixture, "_SYMMETRIC_SHARE", 1.0),
    "jitter as a clue": (jitter.Jitter, "follow", lambda _, __, strong: strong * 0 + math.log(1.2)),
    "standstill as a clue": (model, "_stillness", lambda _: 0.0),
    "the standstill model": (standstill.Standstill, "hold", lambda _, __, updated, *___: updated),
    "a tight clock with few signals": (clock, "_PLENTY_SATELLITES", 0.0),
    "GLONASS's delays": (satellite_biases, "BIAS_STD_M", 0.0),
    "judging the start again": (start, "_YOUTH_S", -1.0),
    "the challenger": (challenger, "_CONTENT", 0.0),
    "ionosphere states": (ionosphere.Ionosphere, "fill_code_columns", lambda *_: None),
}
_CONFIGURATIONS = {
    "nothing": {},
    "the mask (`none`)": {"detector": "none"},
    "the filter (`wls`)": {"estimator": "wls"},
}


def _row(guard: Guard, label: str, values: dict[str, str]) -> list[str]:
    scores = {name: score_run(name, run(name, values)) for name in _NAMES}
    cells = [guarded_rms_cell(guard, f"{name} without {label}", one) for name, one in scores.items()]
    coverage = pooled(list(scores.values()), "coverage")
    guard.add(f"all without {label}", SHARE, coverage=coverage)
    return [label, *cells, f"{coverage:.0%}"]


def _rows(guard: Guard) -> Iterator[list[str]]:
    for label, values in _CONFIGURATIONS.items():
        yield _row(guard, label, values)
    for label, override in _OVERRIDES.items():
        with patch.object(*override):
            yield _row(guard, label, {})


def main() -> int:
    args = argument_parser(__doc__).parse_args()
    guard = Guard("accuracy.ingredients")
    print_table("Horizontal RMS in metres", ["Without", *_NAMES, "In the 95% ellipse"], _rows(guard))
    return guard.verdict(whole=True, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
