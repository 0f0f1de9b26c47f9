"""scikit-learn's ensembles: fitting them, and turning them into plain trees."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gnss_mask.detectors.ml.model import Tree
from gnss_mask.extras import require
from gnss_mask.gnss.constants import Bools, Floats

LINKS = {"gradient-boosting": "logistic", "adaboost": "logistic", "random-forest": "identity"}
LEARNERS = tuple(LINKS)
_N_TREES = 50
_N_REFINING_TREES = 10
_MIN_LEAF = 30  # neighbouring epochs are near copies, so a small leaf would learn one street corner
_DECIMALS = 9  # of a leaf: the sum of all rounding stays far below 1e-6


def check_installed() -> None:
    require("sklearn", "train")


def fit(learner: str, values: Floats, good: Bools, seed: int) -> Any:
    """The paper gives no sizes. AdaBoost's are scikit-learn's defaults."""
    ensemble = require("sklearn.ensemble", "train")
    shared = {"n_estimators": _N_TREES, "random_state": seed}
    if learner == "adaboost":
        classifier = ensemble.AdaBoostClassifier(**shared)
        if "algorithm" in classifier.get_params():  # older releases default to another one than the paper's
            classifier.set_params(algorithm="SAMME")
    elif learner == "random-forest":
        classifier = ensemble.RandomForestClassifier(max_depth=6, min_samples_leaf=_MIN_LEAF, **shared)
    else:
        classifier = ensemble.GradientBoostingClassifier(
            learning_rate=0.15, max_depth=3, min_samples_leaf=_MIN_LEAF, max_features=0.4, **shared
        )
    return classifier.fit(values, good)


def can_refine(classifier: Any) -> bool:
    return "warm_start" in classifier.get_params()


def refine(classifier: Any, values: Floats, good: Bools) -> Any:
    """A copy with a few more trees, which are fitted to these signals alone."""
    refined = copy.deepcopy(classifier)
    return refined.set_params(warm_start=True, n_estimators=_N_TREES + _N_REFINING_TREES).fit(values, good)


def export(learner: str, classifier: Any) -> list[Tree]:
    """Trees whose sum, through the learner's link, is the classifier's probability of a good signal."""
    trees = [estimator.tree_ for estimator in np.ravel(classifier.estimators_)]
    if learner == "gradient-boosting":  # equations 30 and 35
        n_bad, n_good = classifier.init_.class_prior_
        start = round(math.log(n_good / n_bad), _DECIMALS)
        return [start, *(_nested(tree, classifier.learning_rate * tree.value[:, 0, 0]) for tree in trees)]
    shares = [tree.value[:, 0, 1] / tree.value[:, 0].sum(axis=1) for tree in trees]
    if learner == "random-forest":
        return [_nested(tree, share / len(trees)) for tree, share in zip(trees, shares, strict=True)]
    # Equation 26, softened. A unanimous vote is worth log odds of 2, or of 1 in older releases.
    unanimous = abs(next(classifier.staged_decision_function(np.zeros((1, trees[0].n_features))))[0])
    votes = unanimous * classifier.estimator_weights_ / classifier.estimator_weights_.sum()
    return [
        _nested(tree, np.where(share > 0.5, vote, -vote))
        for tree, share, vote in zip(trees, shares, votes[: len(trees)], strict=True)
    ]


def _nested(tree: Any, leaves: Sequence[float] | Floats, node: int = 0) -> Tree:
    low, high = tree.children_left[node], tree.children_right[node]
    if low < 0:
        return round(float(leaves[node]), _DECIMALS)
    split = [int(tree.feature[node]), float(tree.threshold[node])]
    return [*split, _nested(tree, leaves, low), _nested(tree, leaves, high)]
