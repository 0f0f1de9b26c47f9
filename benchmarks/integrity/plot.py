"""Each fix's error against its bound. Above the diagonal, a fix is wrong and stated with confidence."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.integrity.runs import Outcome

_LIMITS_M = (0.003, 3000.0)  # a point outside is drawn on the edge


def plot(outcomes: Sequence[Outcome], path: Path) -> None:
    hpl_m, level_m = np.hstack([(one.score.errors.hpl_m, one.score.errors.level_m) for one in outcomes])
    beyond, apart = np.hstack([(one.score.errors.beyond, one.score.is_apart) for one in outcomes])
    has_fix = ~np.isnan(level_m)
    figure = Figure(figsize=(5.4, 4.8), dpi=100, layout="constrained")
    axes = figure.subplots()
    for label, rows, colour in (
        ("within the bound", has_fix & ~beyond & ~apart, "#0072b2"),
        ("counted apart", has_fix & apart, "#999999"),
        ("beyond the bound", beyond & ~apart, "#d55e00"),
    ):
        x_m, y_m = (column[rows].clip(*_LIMITS_M) for column in (hpl_m, level_m))
        axes.plot(
            x_m, y_m, "s", ms=1.2, mew=0, c=colour, aa=False, clip_on=False, label=f"{label}: {rows.sum():,}"
        )
    axes.plot(_LIMITS_M, _LIMITS_M, color="black", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlim=_LIMITS_M, ylim=_LIMITS_M)
    axes.set(xlabel="Stated bound, hpl_m (m)", ylabel="Horizontal error (m)")
    axes.set_title(f"The fixes of {len(outcomes)} runs", fontsize=11)
    axes.legend(loc="lower right", markerscale=5, fontsize=9)
    figure.savefig(path)
