"""The data behind the report's cursor: one moment for each column of the time axis."""

from __future__ import annotations

import base64
import json
import math

import numpy as np

from gnss_mask.evaluation.report import drawing
from gnss_mask.evaluation.report.plots import sky_xy
from gnss_mask.evaluation.report.time_axis import TimeAxis
from gnss_mask.evaluation.report.view import View
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.signals import sat_name
from gnss_mask.gnss.time import WEEK_S


def cursor_json(view: View, axis: TimeAxis) -> str:
    """Safe inside a script element."""
    run = view.run
    error_m = view.distance_m.get("masked", np.full(len(run.time_s), np.nan))
    epochs = axis.worst_epochs(np.where(np.isnan(error_m), -1 / view.hpl_m, error_m))
    data = {
        "x": _numbers(axis.x, 6),
        "clock": [view.clock(time_s) for time_s in run.time_s[epochs].tolist()],
        "tow": _numbers(run.time_s[epochs] % WEEK_S, 2),
        "east": _numbers(view.east_north_m[epochs, 0], 2),
        "north": _numbers(view.east_north_m[epochs, 1], 2),
        "bound": _numbers(view.hpl_m[epochs], 1),
        "error": _numbers(error_m[epochs], 1),
        "signals": run.n_signals[epochs].tolist(),
        "masked": run.n_masked[epochs].tolist(),
        "sats": [sat_name(sat) for sat in run.sats.tolist()],
        "colours": drawing.COLOURS,
        "sky": base64.b64encode(_sky(view, epochs).tobytes()).decode(),
    }
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _numbers(values: Floats, digits: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(digits).tolist()]


def _sky(view: View, epochs: Ints) -> Ints:
    """By moment and satellite: x and y plus 128, and the colour of its worst signal plus 1; or zeros."""
    run = view.run
    moment_of_epoch = np.full(len(run.time_s), -1, np.int32)
    moment_of_epoch[epochs] = np.arange(len(epochs))
    moment = moment_of_epoch[run.epoch_of_signal]
    shown = moment >= 0
    signals, place = run.signals[shown], (moment[shown], run.sat_of_signal[shown])
    sky = np.zeros((len(epochs), len(run.sats), 3), np.uint8)
    sky[..., :2][place] = np.round(sky_xy(signals).T + 128)
    np.maximum.at(sky[..., 2], place, drawing.colour_index(signals["p_fault"]) + 1)
    return sky
