"""The comparison of Zocca, Guo and Dovis, on our city drives, since we lack their Tokyo drive."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks import drives
from benchmarks.scoring import print_table, run, score_fixes, verdict
from gnss_mask.detectors.fde import UNRESOLVED_CONFIDENCE
from gnss_mask.evaluation.metrics import Score

PAPER_RMS_M = {"pf": 7.69, "ekf_fde": 11.31, "raim": 15.68}
PAPER_AVAILABILITY = {"pf": 0.99, "ekf_fde": 0.99, "raim": 0.70}
BASELINES = ("ekf_fde", "raim")
_SETTINGS = {"working": {}, "printed": {"pf.resample_below": 0.1}}
_STAGES = {
    "pf": {"detector": "none", "estimator": "pf"},
    "ekf_fde": {"detector": "ekf_fde", "estimator": "ekf"},
    "raim": {"detector": "raim", "estimator": "wls"},
}


def score_method(name: str, method: str, form: str) -> Score:
    """As in the paper, RAIM gives no fix where its test still fails."""
    results = run(name, {**_STAGES[method], f"{method}.form": form, **_SETTINGS[form]})
    valid = (r.fix for r in results if method != "raim" or r.mask.confidence > UNRESOLVED_CONFIDENCE)
    return score_fixes(name, valid)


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
        scores = {method: score_method(name, method, form) for method in _STAGES}
        rms_m.append({method: one.rms_3d_m for method, one in scores.items()})
        availability.append({method: one.availability for method, one in scores.items()})
        yield _row(name, rms_m[-1], availability[-1])
    mean_m = {method: float(np.exp(np.mean(np.log([row[method] for row in rms_m])))) for method in _STAGES}
    yield _row("mean", mean_m, {method: np.mean([row[method] for row in availability]) for method in _STAGES})
    yield _row("paper, Tokyo", PAPER_RMS_M, PAPER_AVAILABILITY)
    for baseline in BASELINES:
        ours, theirs = (one["pf"] / one[baseline] for one in (mean_m, PAPER_RMS_M))
        if ours > theirs:
            misses.append(f"pf has {ours:.3f} of the error of {baseline}; the paper has {theirs:.3f}")


def main() -> int:
    misses: list[str] = []
    header = ["Drive", *(f"`{method}`" for method in _STAGES), *(f"`pf` / `{name}`" for name in BASELINES)]
    title = "PF-ADP (Zocca et al.), {} forms: 3D RMS in metres (availability); the mean RMS is geometric"
    print_table(title.format("working"), header, _rows("working", misses))
    print_table(title.format("printed"), header, _rows("printed", []))
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
