"""The default mask as a classifier: against Berlin's NLOS labels, and against the real range errors."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import drives
from benchmarks.guard import COUNT, ERROR_SHARE, SHARE, Guard, argument_parser
from benchmarks.scoring import default_run, print_table, score_nlos
from gnss_mask.evaluation.metrics import MaskScore, score_mask
from gnss_mask.filtering.noise.nominal import NoiseModel
from gnss_mask.filtering.snapshot import Snapshot
from gnss_mask.readers.truth import read_truth
from gnss_mask.training.samples import code_errors_m

FAULT_M = 5.0
MAX_CALIBRATION_ERROR = 0.05  # half a bin of the reliability plot
_MIN_IN_BIN = 30


def against_range_errors(name: str) -> MaskScore:
    """The errors are residuals at the true position, with clocks fitted without the mask."""
    results, noise, columns = default_run(name), NoiseModel(), []
    true_m = read_truth(drives.drive(name).truth).positions_m(np.array([r.epoch.time_s for r in results]))
    for result, position_m in zip(results, true_m, strict=True):
        if len(result.epoch) and np.isfinite(position_m).all():
            snapshot = Snapshot.of(result.epoch, noise.update(result.epoch), position_m)
            error_m = code_errors_m(snapshot, np.zeros(3), np.ones(len(result.epoch), bool))
            columns.append([result.mask.p_fault, result.mask.masked, np.abs(error_m) > FAULT_M])
    return score_mask(*np.hstack(columns))


def calibration_error(scores: list[MaskScore]) -> float:
    """The worst bin's, over these drives together."""
    excess = np.nansum([(one.bin_p_fault - one.bin_faulty) * one.bin_count for one in scores], axis=0)
    return float(np.abs(excess / np.maximum(sum(one.bin_count for one in scores), 1)).max())


def plot_reliability(scores: dict[str, MaskScore], path: Path) -> None:
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.6", linestyle="--", label="ideal")
    for name, one in scores.items():
        shown = one.bin_count >= _MIN_IN_BIN
        axes.plot(one.bin_p_fault[shown], one.bin_faulty[shown], marker="o", markersize=4, label=name)
    axes.set(xlabel="p_fault", ylabel=f"share of codes that erred by over {FAULT_M:g} m")
    axes.grid(alpha=0.3)
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _row(guard: Guard, case: str, one: MaskScore) -> list[str]:
    shares = {"precision": one.precision, "recall": one.recall, "f1": one.f1, "auc": one.auc}
    guard.add(case, COUNT, n_signals=one.n_signals)
    guard.add(case, SHARE, **shares)
    return [case, str(one.n_signals), *(f"{share:.3f}" for share in shares.values())]


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--plot", type=Path, default=Path("build/reliability.png"))
    args = parser.parse_args()
    guard = Guard("accuracy.mask")
    nlos = score_nlos(default_run("berlin"))
    scores = {name: against_range_errors(name) for name in drives.NAMES if drives.drive(name).is_city}
    cases = {"berlin, NLOS labels": nlos} | {f"{name}, over {FAULT_M:g} m": s for name, s in scores.items()}
    print_table(
        "The mask",
        ["Against", "Signals", "Precision", "Recall", "F1", "AUC"],
        (_row(guard, case, one) for case, one in cases.items()),
    )
    plot_reliability(scores, args.plot)
    print(f"\nReliability plot: {args.plot}")
    off = calibration_error(list(scores.values()))
    print(f"Over all drives, a bin's share of faults is at most {off:.3f} from its p_fault.")
    guard.add("all", ERROR_SHARE, calibration_error=off)
    guard.require("all: calibration_error", off, at_most=MAX_CALIBRATION_ERROR)
    return guard.verdict(whole=True, record=args.record)


if __name__ == "__main__":
    sys.exit(main())
