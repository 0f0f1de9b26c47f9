import dataclasses

import numpy as np
import pytest
from scipy.stats import zscore

from gnss_mask.detectors.ml.features import FEATURES, ContextStream, extract, z_scores
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M
from gnss_mask.gnss.geometry import ranges
from test.detectors.ml.streets import open_sky


def features_after(before, epoch):
    history = ContextStream()
    history.update(before)
    return dict(zip(FEATURES, extract(history.update(epoch)).values.T, strict=True))


def delayed(epoch, delay_m):
    return dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + delay_m)


def gdop(design):
    return np.sqrt(np.trace(np.linalg.inv(design.T @ design)))


def test_the_six_features_follow_the_printed_equations():
    before, epoch = open_sky(systems="G")[:2]
    range_m, towards = ranges(epoch.sat_position_m, np.array(epoch.rough_position_m))
    design, code_m = np.column_stack([-towards, np.ones(len(epoch))]), epoch.corrected_code_m - range_m
    estimate = np.linalg.lstsq(design, code_m, rcond=None)[0]
    expected = {
        "elevation": zscore(epoch.elevation_rad),
        "cn0": zscore(epoch.cn0_dbhz),
        "residual": abs(zscore(code_m - design @ estimate)),
        "gdop": zscore([gdop(np.delete(design, k, axis=0)) - gdop(design) for k in range(len(epoch))]),
        "rate_consistency": abs(zscore(epoch.pseudorange_m - before.pseudorange_m - epoch.range_rate_mps)),
        "clock": abs(zscore(code_m + towards @ estimate[:3])),
    }
    found = features_after(before, epoch)
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, abs=1e-3), name


def test_only_the_clock_feature_sees_a_bias_between_systems():
    before, epoch = open_sky(systems="GC")[:2]
    bias_m = 20.0 * (signals.system_of(epoch.signal_id) == signals.BEIDOU)
    plain, biased = features_after(before, epoch), features_after(before, delayed(epoch, bias_m))
    assert biased["residual"] == pytest.approx(plain["residual"], abs=0.05)
    assert abs(biased["clock"] - plain["clock"]).max() > 0.5


def test_a_clock_jump_changes_no_feature():
    before, epoch = open_sky()[:2]
    plain, jumped = features_after(before, epoch), features_after(before, delayed(epoch, LIGHT_MILLISECOND_M))
    for name in FEATURES:
        assert jumped[name] == pytest.approx(plain[name], abs=1e-3), name


def test_the_robust_residual_is_the_delay_of_each_of_several_reflections():
    before, epoch = open_sky()[:2]
    delay_m = np.where(np.arange(len(epoch)) % 6 == 0, 60.0, 0.0)
    assert features_after(before, delayed(epoch, delay_m))["robust_residual_m"] == pytest.approx(
        delay_m, abs=8
    )


def test_the_guided_residual_withstands_a_reflected_majority():
    before, epoch = open_sky()[:2]
    reflected = np.arange(len(epoch)) % 5 < 3
    delay_m = reflected * np.linspace(30, 90, len(epoch))
    weak = dataclasses.replace(delayed(epoch, delay_m), cn0_dbhz=epoch.cn0_dbhz - 10 * reflected)
    assert features_after(before, weak)["guided_residual_m"] == pytest.approx(delay_m, abs=8)


def test_a_version_1_model_gets_no_allowance_for_a_weak_band():
    stream = ContextStream(FEATURES[:11])
    for epoch in open_sky(n_bands=2):
        weak = dataclasses.replace(epoch, cn0_dbhz=np.where(epoch.frequency_hz < 1.5e9, 39.0, 45.0))
        weakness_db = stream.update(weak).noise.weakness_db
    assert weakness_db == pytest.approx(45 - weak.cn0_dbhz)


def test_what_is_unknown_or_equal_scores_zero():
    rows = np.array([[1.0, np.nan, 3.0], [0.1, 0.1, 0.1], [np.nan] * 3])
    assert z_scores(rows).tolist() == [[-1, 0, 1], [0, 0, 0], [0, 0, 0]]
