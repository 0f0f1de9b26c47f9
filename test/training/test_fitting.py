import dataclasses

import numpy as np
import pytest

from gnss_mask.detectors.ml.features import FEATURES
from gnss_mask.detectors.ml.model_file import format_model, parse_model
from gnss_mask.errors import InputError
from gnss_mask.gnss.signals import QZSS
from gnss_mask.training.fitting import Recipe, fit_classifiers, train, training_set
from gnss_mask.training.validation import assess, cross_validate, make_folds
from test.detectors.ml.streets import labelled


@pytest.mark.parametrize(
    "recipe", [Recipe(), Recipe("random-forest"), Recipe("adaboost", paper=True)], ids=str
)
def test_the_stored_model_scores_as_scikit_learn_does(recipe):
    drives = [labelled(1)]
    model = parse_model(format_model(train(drives, recipe)), "trained")
    classifiers = fit_classifiers(*training_set(drives, recipe), recipe)
    assert set(model.ensembles) == set(classifiers) > {"other"}

    unseen = np.concatenate([sample.values for sample in labelled(2).samples])
    splits = [tree[:2] for tree in model.ensembles["other"] if isinstance(tree, list)]
    for row, (feature, threshold) in enumerate(splits):  # the hardest values lie on a threshold
        unseen[row, int(feature)] = threshold
    assert unseen.shape[1] == len(FEATURES)
    for name, classifier in classifiers.items():
        system = np.full(len(unseen), QZSS if name == "other" else ord(name))
        expected = classifier.predict_proba(unseen[:, : len(recipe.features)])[:, 1]
        assert np.ptp(expected) > 0.2
        assert abs(model.scores(unseen, system) - expected).max() < 1e-6


@pytest.mark.parametrize(("recipe", "least_gap"), [(Recipe("adaboost", paper=True), 0.4), (Recipe(), 0.5)])
def test_weights_help_on_another_drive(recipe, least_gap):
    model = train([labelled(1)], recipe)
    assert assess(model, labelled(2), recipe).gap_closed > least_gap
    assert assess(model, labelled(2), recipe, "constant").gap_closed == pytest.approx(0, abs=1e-6)


def test_drives_without_faults_are_refused():
    clean = [dataclasses.replace(sample, error_m=0 * sample.error_m) for sample in labelled(1).samples]
    with pytest.raises(InputError, match="add a drive between buildings"):
        train([dataclasses.replace(labelled(1), samples=clean)], Recipe())


def at(name, east_km):
    return dataclasses.replace(labelled(1), name=name, route_m=np.array([[1000.0 * east_km, 0, 0]] * 2))


@pytest.mark.parametrize(
    ("east_km", "unit", "expected"),
    [
        ([0, 1.6, 50, 0.8], "place", [["2"], ["0", "1", "3"]]),
        ([0, 0.5], "drive", [["0"], ["1"]]),
        ([0], "half", [["0, first half"], ["0, second half"]]),
        ([0, 5, 10, 15, 20, 25], "place", [["0", "5"], ["1"], ["2"], ["3"], ["4"]]),
    ],
)
def test_drives_that_come_near_each_other_are_held_out_together(east_km, unit, expected):
    found, folds = make_folds([at(str(index), km) for index, km in enumerate(east_km)])
    assert (found, [[drive.name for drive in fold] for fold in folds]) == (unit, expected)


def test_a_held_out_drive_teaches_its_model_nothing():
    """With its labels turned round, a drive can score well only if they leaked."""
    turned = [dataclasses.replace(s, error_m=50.0 * (abs(s.error_m) < 8)) for s in labelled(1).samples]
    folds = [[labelled(1)], [dataclasses.replace(labelled(1), samples=turned)]]
    assert [one.accuracy < 0.1 for one in cross_validate(folds, Recipe())] == [True, True]
