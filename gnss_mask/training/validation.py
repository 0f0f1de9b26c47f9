"""How a recipe does on drives that it did not learn from."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gnss_mask.detectors.ml.model import Model
from gnss_mask.errors import InputError
from gnss_mask.evaluation.metrics import score_mask
from gnss_mask.training.fitting import Recipe, errors_m, scores, train
from gnss_mask.training.samples import LabelledDrive

log = logging.getLogger(__name__)

SAME_PLACE_M = 1000.0
_MAX_FOLDS = 5
_ROUTE_POINTS = 200


@dataclass(frozen=True)
class Assessment:
    """One model on one drive. Errors are 3D RMS, of least squares with no other weights."""

    name: str
    n_epochs: int
    good_share: float
    accuracy: float  # equation 36
    auc: float
    plain_m: float
    weighted_m: float
    best_m: float

    @property
    def gap_closed(self) -> float:
        """How far the weights get from plain least squares (0) to the best subset (1)."""
        return (self.plain_m - self.weighted_m) / max(self.plain_m - self.best_m, 1e-9)


def assess(model: Model, drive: LabelledDrive, recipe: Recipe, activation: str = "sigmoid") -> Assessment:
    all_scores, errors = [scores(model, sample) for sample in drive.samples], []
    for sample, score in zip(drive.samples, all_scores, strict=True):
        (plain_m,) = sample.problem.errors_m(np.ones((1, len(score))))
        (best_m,) = sample.problem.errors_m(1.0 * sample.in_best_subset[None])
        errors.append((plain_m, errors_m(sample, score, activation, model.steepness)[0], best_m))
    score, good = np.concatenate(all_scores), np.concatenate([recipe.labels(s) for s in drive.samples])
    return Assessment(
        drive.name,
        len(drive.samples),
        float(good.mean()),
        float(np.mean((score > 0.5) == good)),
        score_mask(1 - score, score <= 0.5, ~good).auc,
        *np.sqrt(np.mean(np.square(errors), axis=0)).tolist(),
    )


def make_folds(drives: Sequence[LabelledDrive]) -> tuple[str, list[list[LabelledDrive]]]:
    """What is held out, in a word, and the groups: places if there are several, else the next best."""
    groups = _places(drives)
    if len(groups) > 1:
        unit = "place"
    elif len(drives) > 1:
        unit, groups = "drive", [[drive] for drive in drives]
    else:
        (drive,), middle = drives, len(drives[0].samples) // 2
        halves = {"first": slice(middle), "second": slice(middle, None)}
        unit = "half"
        groups = [
            [LabelledDrive(f"{drive.name}, {k} half", drive.samples[v], drive.route_m[v])]
            for k, v in halves.items()
        ]
    n_folds = min(len(groups), _MAX_FOLDS)
    return unit, [[drive for group in groups[start::n_folds] for drive in group] for start in range(n_folds)]


def cross_validate(
    folds: Sequence[Sequence[LabelledDrive]],
    recipe: Recipe,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Assessment]:
    """Each drive under a model, and a steepness, from the other folds alone."""
    assessments = []
    for index, fold in enumerate(folds):
        try:
            model = train([drive for other in folds if other is not fold for drive in other], recipe)
            assessments += [assess(model, drive, recipe) for drive in fold]
        except InputError as error:
            log.warning("cannot hold out %s: without it, %s", ", ".join(drive.name for drive in fold), error)
        progress((index + 1) / len(folds))
    return assessments


def _places(drives: Sequence[LabelledDrive]) -> list[list[LabelledDrive]]:
    """Drives whose routes come near each other, also by way of a third, may have seen the same buildings."""
    places: list[list[LabelledDrive]] = []
    for drive in drives:
        near = [any(_distance_m(drive, other) < SAME_PLACE_M for other in place) for place in places]
        joined = [other for place, is_near in zip(places, near, strict=True) if is_near for other in place]
        places = [place for place, is_near in zip(places, near, strict=True) if not is_near] + [
            [*joined, drive]
        ]
    return places


def _distance_m(one: LabelledDrive, other: LabelledDrive) -> float:
    points_m = one.route_m[:: len(one.route_m) // _ROUTE_POINTS + 1]
    return float(np.linalg.norm(points_m[:, None] - other.route_m, axis=2).min())
