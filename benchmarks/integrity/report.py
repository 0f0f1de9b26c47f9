"""The campaign's tables, and one run's trace."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.integrity.faults import KINDS
from benchmarks.integrity.inputs import Inputs
from benchmarks.integrity.runs import GROUPS, Outcome
from benchmarks.integrity.scores import MAX_COST, Tally, pooled, rows_of
from benchmarks.scoring import print_table
from gnss_mask.records.fix import Fix

_FIGURES = (
    "Epochs", "With a fix", "Within the bound", "Longest beyond, s", "With a heading", "Headings within",
    "Heights within",
)  # fmt: skip
_REAL_NOTE = (
    "On the real drives every RTK fix is made from the truth, and the IMU from the odometry.\n"
    "Toronto's odometry is derived from its truth too. These runs give no figures of accuracy."
)


def print_report(outcomes: Sequence[Outcome], *, each_run: bool = False) -> None:
    groups = {name: [one for one in outcomes if one.plan.group == name] for name in GROUPS[:2]}
    groups |= {one.plan.name: [one] for one in outcomes if one.plan.group == GROUPS[2]}
    rows = [_row(name, some) for name, some in groups.items() if some]
    if apart := [one.score.apart for one in outcomes if one.score.apart != Tally()]:
        rows.append(["counted apart", str(len(apart)), "", *_cells(pooled(apart)), "", ""])
    header = ("Runs", "Missing a limit", *_FIGURES, "Cost: pooled, worst", f"Runs above {MAX_COST}")
    print_table("All runs", ("Drives", *header), rows)
    kinds = {kind: [one for one in outcomes if kind in one.plan.tags] for kind in KINDS}
    if rows := [_row(kind, some) for kind, some in kinds.items() if some]:
        print_table("By fault; a run with two is in both rows", ("Fault", *header), rows)
    if each_run:
        print_table("Each run", ("Run", *header), (_row(one.plan.name, [one]) for one in outcomes))
    _print_faultless([one for one in outcomes if not one.plan.faults and one.plan.group in GROUPS[:2]])
    recoveries_s = [
        one.score.recovery_s for one in outcomes if one.must_recover and one.score.recovery_s >= 0
    ]
    if recoveries_s:
        print(f"\nGaps and restarts: {len(recoveries_s)}, the slowest back in {max(recoveries_s):.0f} s.")
    if any(one.plan.drive for one in outcomes):
        print(f"\n{_REAL_NOTE}")
    for one in outcomes:
        if one.misses:
            print(f"\npython -m benchmarks.integrity --run {one.plan.name}")
            print(f"  {one.plan}\n  {'; '.join(one.misses)}")


def print_trace(inputs: Inputs, fixes: Sequence[Fix], outcome: Outcome) -> None:
    """A line a second: of its epochs, the one that is worst against the bound."""
    errors, reference = outcome.score.errors, inputs.reference
    seconds = np.floor(reference.time_s - reference.time_s[0] + 0.05)
    badness = np.nan_to_num(errors.level_m / errors.hpl_m, nan=-1.0)
    by_row = rows_of(reference, fixes)
    print(
        "   s  m/s direct  error_m    hpl_m   up_m  std_m  heading_deg   std  notes; aids; rejected; causes"
    )
    for second in np.unique(seconds):
        row = int(np.where(seconds == second, badness, -2).argmax())
        line = f"{second:4.0f} {reference.speed_mps[row]:4.1f} {reference.n_direct[row]:6d}"
        if (fix := by_row[row]) is None:
            print(f"{line}   no fix")
            continue
        off_deg, std_deg = (
            _number(math.degrees(one[row]), ".1f") for one in (errors.heading_rad, errors.heading_std_rad)
        )
        notes = "BEYOND " * bool(errors.beyond[row]) + "blind " * bool(inputs.blind[row])
        notes += "apart" if inputs.apart[row] else "heading apart" * bool(inputs.heading_apart[row])
        causes = ", ".join(f"{aid}: {cause}" for aid, cause in fix.causes)
        print(
            f"{line} {errors.level_m[row]:8.2f} {fix.hpl_m:8.2f} {errors.height_m[row]:6.1f} "
            f"{errors.height_std_m[row]:6.1f} {off_deg:>12} {std_deg:>5}  "
            + "; ".join(
                one or "-" for one in (notes.strip(), ",".join(fix.aids), ",".join(fix.rejected_aids), causes)
            )
        )


def _print_faultless(outcomes: Sequence[Outcome]) -> None:
    """By their aids, since an RTK fix's bound is a hundredth of the others."""
    sets: dict[str, list[Outcome]] = {}
    for one in outcomes:
        aid = "RTK" if one.plan.has("rtk") else "odometry" if one.plan.aids else "no aids"
        sets.setdefault(f"{one.plan.group}, {aid}", []).append(one)
    rows = []
    for name, some in sorted(sets.items()) + [("all", outcomes)] * bool(outcomes):
        level_m, hpl_m = np.hstack([(one.score.errors.level_m, one.score.errors.hpl_m) for one in some])
        known = ~np.isnan(level_m)
        medians = [f"{np.median(column[known]):.3f}" if known.any() else "-" for column in (hpl_m, level_m)]
        rows.append([name, str(len(some)), *_cells(pooled(one.score.counted for one in some)), *medians])
    if rows:
        print_table(
            "Runs without faults", ("Drives", "Runs", *_FIGURES, "Median hpl_m", "Median error, m"), rows
        )


def _row(name: str, outcomes: Sequence[Outcome]) -> list[str]:
    costly = [one.score for one in outcomes if not math.isnan(one.score.cost)]
    cost = ["-", "-"]
    if costly:
        with_m, without_m = np.linalg.norm([one.rms_m for one in costly], axis=0)
        cost[0] = f"{with_m / without_m:.2f}, {max(one.cost for one in costly):.2f}"
        cost[1] = f"{sum(one.cost > MAX_COST for one in costly)} of {len(costly)}"
    counts = len(outcomes), sum(bool(one.misses) for one in outcomes)
    return [name, *map(str, counts), *_cells(pooled(one.score.counted for one in outcomes)), *cost]


def _cells(tally: Tally) -> list[str]:
    fixes = [_number(share, ".2%") for share in (tally.availability, tally.within_bound)]
    rest = [
        _number(share, ".2%")
        for share in (tally.heading_availability, tally.headings_within, tally.heights_within)
    ]
    return [str(tally.n_epochs), *fixes, f"{tally.stretch_s:g}", *rest]


def _number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
