"""The comparison of Zocca, Guo and Dovis, on our city drives, since we lack their Tokyo drive."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks import drives
from benchmarks.papers.ablation import must_fail
from benchmarks.scoring import print_table, run, run_epochs, score_fixes, verdict
from gnss_mask.detectors.fde import UNRESOLVED_CONFIDENCE
from gnss_mask.evaluation.metrics import Score, score
from gnss_mask.filtering.particle import marginalised
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.simulation.canyon import simulate_drive, truth_of
from gnss_mask.simulation.scenario import Scenario

PAPER_RMS_M = {"pf": 7.69, "ekf_fde": 11.31, "raim": 15.68}
PAPER_AVAILABILITY = {"pf": 0.99, "ekf_fde": 0.99, "raim": 0.70}
BASELINES = ("ekf_fde", "raim")
# Of the baseline's error. Against raim it is the paper's; against ekf_fde, what we reach with room for seeds.
MAX_RATIO = {"ekf_fde": 0.72, "raim": 0.49}
_SETTINGS = {"working": {}, "printed": {"pf.resample_below": 0.1}}
_STAGES = {
    "pf": {"detector": "none", "estimator": "pf"},
    "ekf_fde": {"detector": "ekf_fde", "estimator": "ekf"},
    "raim": {"detector": "raim", "estimator": "wls"},
}


def _values(method: str, form: str) -> dict[str, object]:
    return {**_STAGES[method], f"{method}.form": form, **_SETTINGS[form]}


def score_method(name: str, method: str, form: str) -> Score:
    """As in the paper, RAIM gives no fix where its test still fails."""
    results = run(name, _values(method, form))
    valid = (r.fix for r in results if method != "raim" or r.mask.confidence > UNRESOLVED_CONFIDENCE)
    return score_fixes(name, valid)


_baseline = cache(score_method)


def _figure(value: float, decimals: int) -> str:
    return "-" if np.isnan(value) else f"{value:.{decimals}f}"


def _row(label: str, rms_m: Mapping[str, float], availability: Mapping[str, float]) -> list[str]:
    return [
        label,
        *(f"{_figure(rms_m[method], 1)} ({availability[method]:.0%})" for method in _STAGES),
        *(_figure(rms_m["pf"] / rms_m[baseline], 2) for baseline in BASELINES),
    ]


def _rows(form: str, misses: list[str]) -> Iterator[list[str]]:
    rms_m, availability = [], []
    for name in (name for name in drives.NAMES if drives.drive(name).is_city):
        scores = {
            "pf": score_method(name, "pf", form),
            **{one: _baseline(name, one, form) for one in BASELINES},
        }
        rms_m.append({method: one.rms_3d_m for method, one in scores.items()})
        availability.append({method: one.availability for method, one in scores.items()})
        yield _row(name, rms_m[-1], availability[-1])
    mean_m = {method: float(np.exp(np.mean(np.log([row[method] for row in rms_m])))) for method in _STAGES}
    yield _row("mean", mean_m, {method: np.mean([row[method] for row in availability]) for method in _STAGES})
    yield _row("paper, Tokyo", PAPER_RMS_M, PAPER_AVAILABILITY)
    for baseline in BASELINES:
        if not (ratio := mean_m["pf"] / mean_m[baseline]) <= MAX_RATIO[baseline]:
            misses.append(
                f"pf has {ratio:.2f} of the error of {baseline}; the limit is {MAX_RATIO[baseline]}"
            )


def _rate_rows() -> Iterator[list[str]]:
    """One drive at several rates, by leaving epochs out."""
    steps = list(simulate_drive(Scenario(duration_s=90, rate_hz=10, wall_height_m=20, systems="GEC")))
    observer = Observer(Settings(), [record for step in steps for record in step.navigation])
    simulated = [epoch for step in steps if (epoch := observer.observe(step.raw))]
    for name, epochs, truth, full_hz, rates_hz in (
        ("simulated", simulated, truth_of(steps), 10, (1, 5, 10)),
        ("berlin", drives.epochs("berlin"), drives.truth("berlin"), 5, (1, 5)),
    ):
        for rate_hz in rates_hz:
            kept, cells = epochs[:: full_hz // rate_hz], []
            for method in ("pf", "ekf_fde"):
                fixes = [result.fix for result in run_epochs(name, kept, _values(method, "printed"))]
                one = score(fixes, truth, [epoch.time_s for epoch in kept])
                cells.append(f"{one.rms_3d_m:.1f} ({one.availability:.0%})")
            yield [f"{name}, {rate_hz} Hz", *cells]


def main() -> int:
    misses: list[str] = []
    header = ["Drive", *(f"`{method}`" for method in _STAGES), *(f"`pf` / `{name}`" for name in BASELINES)]
    title = "PF-ADP (Zocca et al.), {} forms: 3D RMS in metres (availability)"
    print_table(title.format("working"), header, _rows("working", misses))
    print_table(title.format("printed"), ["Printed form", "`pf`", "`ekf_fde`"], _rate_rows())
    without: list[str] = []
    with patch.object(marginalised, "reflection", lambda _: lambda residual, *__: 0 * residual + 1e-300):
        list(_rows("working", without))
    return verdict(misses + must_fail("the likelihood's compensated part", without))


if __name__ == "__main__":
    sys.exit(main())
