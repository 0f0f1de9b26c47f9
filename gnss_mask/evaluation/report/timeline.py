"""The charts over time: error against its bound, signals in use, and the mask by satellite."""

from __future__ import annotations

import numpy as np

from gnss_mask.evaluation.report import drawing
from gnss_mask.evaluation.report.incidents import Incident
from gnss_mask.evaluation.report.time_axis import TimeAxis
from gnss_mask.evaluation.report.view import LABELS, View
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.signals import sat_name

_ZOOMS = (1, 4, 16)
_N_TICKS = 7
_SAT_ROW_PX = 12


def timeline(view: View, axis: TimeAxis, incidents: list[Incident]) -> str:
    zooms = "".join(
        f'<button data-zoom="{zoom}" aria-pressed="{str(zoom == 1).lower()}">{zoom}&times;</button>'
        for zoom in _ZOOMS
    )
    ticks = _ticks(view, axis)
    rows = [_distance_chart(view, axis), _strip(axis, incidents), ticks, _signal_chart(view, axis)]
    rows += [_mask_chart(view, axis), ticks]
    return (
        f'<header><h2>Over time</h2><span class="zoom">{zooms}</span></header>'
        '<p id="readout">Point at a chart to see that moment on the map and in the sky.</p>'
        f'<div id="scroll"><div id="charts" data-level="1">{"".join(rows)}<i id="cursor"></i></div></div>'
    )


def _row(heading: str, labels: str, plot: str, height_px: int, css: str = "plot") -> str:
    return (
        f'<div class="heading">{heading}</div>' * bool(heading)
        + f'<div class="row" style="height:{height_px}px"><div class="y">{labels}</div>'
        + f'<div class="{css}">{plot}</div></div>'
    )


def _chart(heading: str, ticks: Floats, content: str, height_px: int) -> str:
    shares = ticks / ticks[-1]
    labels = drawing.labels_at("bottom", zip(shares, (f"{tick:g}" for tick in ticks), strict=True))
    return _row(heading, labels, drawing.stretched(drawing.grid(ys=shares) + content), height_px)


def _curve(css: str, axis: TimeAxis, shares: Floats) -> str:
    known = ~np.isnan(shares)
    return drawing.line(css, axis.x[known], 1 - np.minimum(shares[known], 1.1), breaks=axis.breaks(known))


def _area(css: str, axis: TimeAxis, shares: Floats) -> str:
    """One bar a column, as a single outline."""
    heights = np.zeros(axis.n_columns)
    heights[axis.columns] = np.minimum(np.nan_to_num(shares), 1.1)
    changes = np.flatnonzero(np.diff(heights, prepend=0)).tolist()
    steps = "".join(f"H{column / axis.n_columns:.5f}V{1 - heights[column]:.3f}" for column in changes)
    return f'<path class="area {css}" d="M0 1{steps}H1V1z"/>'


def _distance_chart(view: View, axis: TimeAxis) -> str:
    ticks = drawing.round_ticks(view.scale_m)
    content = _area("bound", axis, axis.peaks(view.hpl_m) / ticks[-1])
    for key, distance_m in reversed(view.distance_m.items()):  # the masked track on top
        content += _curve(key, axis, axis.peaks(distance_m) / ticks[-1])
    title = "Horizontal error and its bound" if view.truth else "Bound, and distance from the masked fix"
    keys = drawing.legend({**{key: LABELS[key] for key in view.distance_m}, "bound": "Bound"})
    return _chart(f"<h3>{title}, m</h3>{keys}", ticks, content, 220)


def _strip(axis: TimeAxis, incidents: list[Incident]) -> str:
    paths = ""
    for incident in reversed(incidents):  # the most serious on top
        if incident.severity != "info":
            edges = axis.share(np.array([(one.start_s, one.end_s) for one in incident.episodes]))
            bars = "".join(f"M{left:.5f} 0H{right:.5f}V1H{left:.5f}z" for left, right in edges.tolist())
            paths += f'<path class="area {incident.severity}" d="{bars}"/>'
    return _row("", drawing.labels_at("bottom", [(0.5, "flags")]), drawing.stretched(paths), 9, "plot strip")


def _signal_chart(view: View, axis: TimeAxis) -> str:
    total, masked = axis.means(view.run.n_signals), axis.means(view.run.n_masked)
    ticks = drawing.round_ticks(max(total.max(), 3), 3)
    content = _area("dropped", axis, total / ticks[-1]) + _area("kept", axis, (total - masked) / ticks[-1])
    return _chart(
        "<h3>Signals</h3>" + drawing.legend({"kept": "Kept", "dropped": "Masked"}), ticks, content, 90
    )


def _mask_chart(view: View, axis: TimeAxis) -> str:
    run = view.run
    n_sats = len(run.sats)
    if not n_sats:
        return ""
    cell = run.sat_of_signal * axis.n_columns + axis.column_of_epoch[run.epoch_of_signal]
    count = np.bincount(cell, minlength=n_sats * axis.n_columns)
    masked = np.bincount(cell[run.signals["masked"]], minlength=len(count))
    image = drawing.colour_index(masked / np.where(count > 0, count, np.nan)).reshape(n_sats, -1)
    labels = [(1 - (row + 0.5) / n_sats, sat_name(sat)) for row, sat in enumerate(run.sats.tolist())]
    plot = f'<img alt="The mask by satellite and time" src="{drawing.png_url(image)}">'
    heading = "<h3>Mask by satellite</h3>" + drawing.colour_key("kept", "all signals masked")
    return _row(heading, drawing.labels_at("bottom", labels), plot, _SAT_ROW_PX * n_sats, "plot sats")


def _ticks(view: View, axis: TimeAxis) -> str:
    levels = ""
    for zoom in _ZOOMS:
        ticks_s = axis.ticks_s(_N_TICKS * zoom)
        places = zip(axis.share(ticks_s), map(view.clock, ticks_s), strict=True)
        inside = [(share, text) for share, text in places if 0.025 < share * zoom < zoom - 0.035]
        levels += f'<div class="level{zoom}">{drawing.labels_at("left", inside)}</div>'
    return _row("", drawing.labels_at("bottom", [(0.4, "UTC")]), levels, 20, "x")
