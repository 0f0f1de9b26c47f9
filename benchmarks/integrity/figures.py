"""The standing campaign's figures, held against the promises and against what has been reached."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.guard import ERROR, RELIABILITY, SHARE, Guard
from benchmarks.integrity import scores
from benchmarks.integrity.runs import GROUPS, Outcome


def guard_of(outcomes: Sequence[Outcome]) -> Guard:
    guard = Guard("integrity")
    guard.require("runs that crashed", sum(bool(one.crash) for one in outcomes), at_most=0)
    for group in GROUPS[:2]:
        some = [one for one in outcomes if one.plan.group == group]
        tally = scores.pooled(one.score.counted for one in some)
        guard.add(group, RELIABILITY, within_bound=tally.within_bound, availability=tally.availability)
        guard.add(group, SHARE, headings=tally.headings_within, with_heading=tally.heading_availability)
        guard.add(group, ERROR, stretch_s=tally.stretch_s)
        guard.require(f"{group}: heights", tally.heights_within, at_least=scores.MIN_HEIGHTS)

        costly = [one.score for one in some if not math.isnan(one.score.cost)]
        with_m, without_m = np.linalg.norm([one.rms_m for one in costly], axis=0)
        guard.add(
            group,
            ERROR,
            cost=with_m / without_m,
            costly_runs=sum(one.cost > scores.MAX_COST for one in costly),
        )

    whole = scores.pooled(one.score.counted for one in outcomes if one.plan.group in GROUPS[:2])
    guard.require("headings", whole.headings_within, at_least=scores.MIN_HEADINGS)

    faultless = [one for one in outcomes if not one.plan.faults and not one.plan.has("rtk")]
    guard.add(
        "without faults",
        ERROR,
        median_hpl_m=np.nanmedian(np.hstack([one.score.errors.hpl_m for one in faultless])),
    )
    for one in outcomes:
        if one.plan.group == GROUPS[2]:
            guard.require(
                one.plan.name, one.score.counted.within_bound, at_least=scores.MIN_WITHIN_BOUND_POOR
            )
        if one.must_recover and one.score.recovery_s >= 0:
            guard.require(f"{one.plan.name}: recovery", one.score.recovery_s, at_most=scores.MAX_RECOVERY_S)
    return guard
