"""Refit the mixture's coefficients, and score the default pipeline with each place left out of the fit."""

from __future__ import annotations

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from benchmarks import drives
from benchmarks.fitting import mixture_fit
from benchmarks.scoring import default_run, print_table, rms_cell, run, score_run
from gnss_mask.detectors.mixture import coefficients
from gnss_mask.gnss.constants import Floats

# The truth of the two walks is the receiver's own fix.
NAMES = tuple(name for name in (*drives.MORE_NAMES, *drives.NAMES) if not name.endswith("-walk"))


def _cell(name: str, table: Floats) -> str:
    with patch.object(coefficients, "TABLE", table):
        return rms_cell(score_run(name, run(name)))


def _left_out_rows(gathered: dict[str, tuple[mixture_fit.Errors, mixture_fit.Errors]]) -> Iterator[list[str]]:
    for place in dict.fromkeys(drives.drive(name).place for name in NAMES):
        here = [name for name in NAMES if drives.drive(name).place == place]
        fitted = mixture_fit.fit({name: errors for name, errors in gathered.items() if name not in here})
        for name in here:
            shipped = rms_cell(score_run(name, default_run(name)))
            yield [name, shipped, _cell(name, mixture_fit.blended(fitted)), _cell(name, fitted)]


def main() -> None:
    gathered = {name: mixture_fit.gather(name, drives.epochs(name)) for name in NAMES}
    table = mixture_fit.blended(mixture_fit.fit(gathered))
    print("For gnss_mask/detectors/mixture/coefficients.py:\n")
    for row, meaning in zip(table, coefficients.ROWS, strict=True):
        print(f"    [{', '.join(f'{value:6.3f}' for value in row)}],  # {meaning}")
    print(f"\nThe shipped table differs by at most {np.abs(table - coefficients.TABLE).max():.3f}.")
    print_table(
        "Horizontal RMS in metres",
        ["Drive", "As shipped", "Its place left out of the fit", "That fit alone"],
        _left_out_rows(gathered),
    )


if __name__ == "__main__":
    main()
