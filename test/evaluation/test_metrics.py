import math

import numpy as np
import pytest
from sklearn.metrics import f1_score, roc_auc_score

from gnss_mask.errors import InputError
from gnss_mask.evaluation.metrics import expected_epochs_s, require_overlap, score, score_mask
from gnss_mask.formats.tracks.track import Track
from gnss_mask.readers.truth import Truth
from test.tracks import ORIGIN, START_S, fix_at


def truth_at(elapsed_s, point=ORIGIN):
    return Truth(Track.from_rows([(START_S + time_s, *point) for time_s in elapsed_s]))


def test_errors_known_on_paper():
    fixes = [fix_at(0, (3, 4, 12)), None, fix_at(2, (-5, 12, 0)), fix_at(9, (99, 0, 0))]
    result = score(fixes, truth_at(range(4)), START_S + np.array([0, 1, 2, 3, 9]))
    assert result.error_enu_m == pytest.approx(np.array([(3, 4, 12), (-5, 12, 0)]), abs=1e-3)
    assert result.figures() == pytest.approx(
        {
            "n_epochs": 4,
            "n_fixes": 2,
            "availability": 0.5,
            "rms_m": math.sqrt(97),
            "median_m": 9,
            "p95_m": 12.6,
            "max_m": 13,
            "rms_3d_m": 13,
            "coverage": 0.5,
            "within_hpl": 0.5,
            "median_hpl_m": 10,
        },
        abs=1e-3,
    )


@pytest.mark.parametrize(("offset_s", "n_fixes"), [(0.059, 1), (-0.059, 1), (0.061, 0), (-0.061, 0)])
def test_a_fix_matches_truth_within_60_ms(offset_s, n_fixes):
    assert score([fix_at(1 + offset_s)], truth_at(range(3)), []).n_fixes == n_fixes


def test_an_honest_correlated_covariance_covers_95_percent():
    cov = np.array([(4, 5.4, 0), (5.4, 9, 0), (0, 0, 1)])
    errors_m = np.random.default_rng(0).multivariate_normal(np.zeros(3), cov, 2000)
    fixes = [fix_at(i, error_m, cov) for i, error_m in enumerate(errors_m)]
    assert score(fixes, truth_at([math.nan]), []).coverage == pytest.approx(0.95, abs=0.015)


def test_at_25_hz_a_neighbour_does_not_stand_in_for_a_missing_fix():
    times_s = np.arange(10) * 0.04
    assert score(map(fix_at, times_s[::2]), truth_at(times_s), START_S + times_s).availability == 0.5


def test_what_cannot_be_measured_is_nan():
    flat = score([fix_at(0, (3, 4, 50))], truth_at([0], ORIGIN[:2]), [START_S])
    assert flat.rms_m == pytest.approx(5, abs=1e-3)
    assert math.isnan(flat.rms_3d_m)
    empty = score([], truth_at([0]), [START_S])
    assert empty.availability == 0
    assert math.isnan(empty.rms_m)


@pytest.mark.parametrize(
    ("fixes_s", "truth_s", "availability"),
    [
        (range(10), range(10), 1.0),
        (range(5), range(10), 0.5),
        ([2, 3, 4, 8, 9], range(10), 0.5),
        (range(10), np.arange(0, 9.01, 0.01), 1.0),
        (np.arange(0, 10, 0.2), range(3, 6), 1.0),
        ([0, 1, 2, 9], [math.nan], 0.4),
    ],
)
def test_availability_without_the_log(fixes_s, truth_s, availability):
    track, truth = Track.of(map(fix_at, fixes_s)), truth_at(truth_s)
    assert score(track, truth, expected_epochs_s(track, truth)).availability == availability


def test_truth_that_matches_nothing_says_why():
    with pytest.raises(InputError, match=r"truth is for 2025-04-02 .* fixes are for 2025-04-01"):
        require_overlap(np.array([START_S]), truth_at([86_400]))
    with pytest.raises(InputError, match="--interpolate"):
        require_overlap(np.array([START_S + 0.5]), truth_at([0, 1]))


def test_mask_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    p_fault = rng.integers(0, 21, 20_000) / 20  # with ties, and both ends
    faulty = rng.random(len(p_fault)) < p_fault
    result = score_mask(p_fault, p_fault > 0.5, faulty)
    assert result.auc == pytest.approx(roc_auc_score(faulty, p_fault))
    assert result.f1 == pytest.approx(f1_score(faulty, p_fault > 0.5))
    assert result.bin_faulty == pytest.approx(result.bin_p_fault, abs=0.04)
    assert result.calibration_error < 0.02 < 0.1 < score_mask(p_fault**3, faulty, faulty).calibration_error
