import math

import numpy as np
import pytest

from gnss_mask.detectors.ml.activations import ACTIVATIONS, activate

SCORE = np.array([0.2, 0.32, 0.48, 0.6, 0.9])  # the mean is 0.5


@pytest.mark.parametrize(
    ("name", "n_needed", "expected"),
    [
        ("constant", 4, [1, 1, 1, 1, 1]),
        ("linear", 4, SCORE),
        ("step", 2, [0, 0, 0, 1, 1]),
        ("step", 3, [0, 0, 1, 1, 1]),
        ("step", 4, [0, 1, 1, 1, 1]),
        ("relu", 4, [0, 0.15, 0.35, 0.5, 0.875]),
        ("relu", 5, [1, 1, 1, 1, 1]),
        ("sigmoid", 4, [1 / (1 + math.exp(x)) for x in (3, 1.8, 0.2, -1, -4)]),
    ],
)
def test_weights_known_on_paper(name, n_needed, expected):
    assert activate(name, SCORE, 10.0, n_needed) == pytest.approx(expected)


def test_a_step_down_lets_in_all_that_it_passes():
    assert activate("step", np.array([0.1, 0.46, 0.47, 0.57, 0.9]), 1.0, 3).tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize("name", ACTIVATIONS)
@pytest.mark.parametrize("score", [[1.0] * 6, [0.1] * 6, [0.3, 0.3, 0.3, 0.9, 0.9, 0.9]])
def test_tied_scores_leave_enough_for_a_fix(name, score):
    assert np.count_nonzero(activate(name, np.array(score), 20.0, 4) > 0) >= 4
