"""The page that holds the report's parts."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path

from gnss_mask.config import Config
from gnss_mask.errors import InputError
from gnss_mask.evaluation.report import plots, tables
from gnss_mask.evaluation.report.cursor import cursor_json
from gnss_mask.evaluation.report.drawing import duration
from gnss_mask.evaluation.report.incidents import find_incidents
from gnss_mask.evaluation.report.time_axis import TimeAxis
from gnss_mask.evaluation.report.timeline import timeline
from gnss_mask.evaluation.report.view import View
from gnss_mask.evaluation.run import Run
from gnss_mask.formats.tracks.track import Track
from gnss_mask.gnss.time import DAY_S
from gnss_mask.readers.truth import Truth

_NO_NETWORK = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_SYSTEM_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS"}


def render_report(
    title: str,
    run: Run,
    *,
    unmasked: Track | None = None,
    receiver: Track | None = None,
    truth: Truth | None = None,
    config: Config | None = None,
    sources: Sequence[Path] = (),
    note: str = "",
) -> str:
    """The whole page. `note` stands at its top."""
    if not len(run.track):
        raise InputError("there is no fix to report on")
    view, axis = View.of(run, truth, unmasked, receiver), TimeAxis(run)
    incidents = find_incidents(view)
    cards = [
        f'<section class="card">{content}</section>'
        for content in (
            tables.incident_list(view, axis, incidents),
            timeline(view, axis, incidents),
            plots.track_map(view),
            plots.sky_plot(view),
            plots.distribution(view),
            tables.accuracy_table(view) if truth else tables.satellite_table(view),
            *([tables.aid_table(view)] if run.aid_use.aids else []),
            tables.configuration(config or Config(), sources),
            *([tables.satellite_table(view)] if truth else []),
        )
    ]
    wrong, charts, track, sky, *rest = cards
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_NO_NETWORK}">
<title>{escape(title)}</title><style>{_asset("report.css")}</style></head><body>
<h1>{escape(title)}</h1><p class="facts">{_facts(view)}</p>
{f'<p class="note">{escape(note)}</p>' * bool(note)}
<div class="tiles">{tables.tiles(view)}</div>
{wrong}
<div class="columns" id="explore">{charts}<div class="beside">{track}{sky}</div></div>
<div class="columns details">{"".join(rest)}</div>
<script id="moments" type="application/json">{cursor_json(view, axis)}</script>
<script>{_asset("report.js")}</script></body></html>
"""
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _facts(view: View) -> str:
    run = view.run
    start_s, end_s, middle = run.time_s[0], run.time_s[-1], len(run.track) // 2
    systems = {chr(sat >> 8) for sat in run.sats.tolist()}
    is_long = bool(end_s - start_s > DAY_S)
    facts = (
        f"{view.clock(start_s, with_date=True)} to {view.clock(end_s, with_date=is_long)} UTC",
        f"{duration(end_s - start_s + run.step_s)} at {1 / run.step_s:.2g} Hz",
        ", ".join(name for letter, name in _SYSTEM_NAMES.items() if letter in systems),
        f"near {run.track.lat_deg[middle]:.4f}, {run.track.lon_deg[middle]:.4f}",
    )
    return " &middot; ".join(facts)
