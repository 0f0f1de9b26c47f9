"""The fitted numbers of the mixture's model. `python -m benchmarks.refit_mixture` prints the table."""

from __future__ import annotations

import numpy as np

CLUES = (
    "constant", "weakness", "jitter", "elevation", "recent", "still", "all weak", "all jitter", "wide band",
    "Doppler",
)  # fmt: skip
CONSTANT, WEAKNESS, JITTER, ELEVATION, RECENT, STILL, ALL_WEAK, ALL_JITTER, WIDE_BAND, DOPPLER = range(10)
ROWS = (
    "log odds of a faulty Doppler",
    "log odds of a faulty code",
    "log of a clean code's noise, in metres",
    "log of a reflection's mean delay, in metres",
)
DOPPLER_ROW, CODE_ROWS = 0, slice(1, 4)

TABLE = np.array([
    [-1.129,  0.161,  0.819,  0.000,  1.200, -1.091,  0.000,  0.000,  0.000,  0.000],
    [-3.773,  0.131,  0.420, -0.875,  1.200,  1.006, -0.108,  0.539,  0.000,  2.475],
    [ 0.368,  0.080,  0.430, -0.959,  0.000,  0.831,  0.000,  0.257,  0.000,  0.000],
    [ 3.910,  0.029,  0.160, -2.451,  0.000,  0.235, -0.039,  0.000, -0.974,  0.000],
])  # fmt: skip
