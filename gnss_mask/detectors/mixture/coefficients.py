"""The mixture's fitted numbers, as `python -m benchmarks.fitting.refit_mixture` prints them."""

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
    [-1.564,  0.170,  0.960,  0.000,  1.250, -0.895,  0.000,  0.000,  0.000,  0.000],
    [-4.087,  0.155,  0.560, -0.438,  1.200,  1.453, -0.054,  0.270,  0.000,  2.487],
    [ 0.434,  0.065,  0.415, -0.829,  0.000,  0.566,  0.000,  0.129,  0.000,  0.000],
    [ 3.605,  0.054,  0.380, -1.976,  0.000,  0.568, -0.019,  0.000, -0.487,  0.000],
])  # fmt: skip
