import dataclasses

import numpy as np
import pytest

from gnss_mask.config import Config
from gnss_mask.evaluation.metrics import score_mask
from gnss_mask.gnss.geometry import ranges
from gnss_mask.gnss.signals import match
from gnss_mask.pipeline import Pipeline
from test.field.checks import horizontal_errors
from test.simulated import epochs_of, steps_of

OPEN_SKY = {"duration_s": 50, "wall_height_m": 0, "max_signals": 20}


def with_error(epoch, error_m):
    return dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + error_m)


def last_mask(error_m, **values):
    *before, last = epochs_of(**OPEN_SKY)
    epochs = [*before, with_error(last, error_m * (np.arange(len(last)) == 3))]
    return list(Pipeline(Config(values)).run(epochs))[-1].mask


def test_open_sky_is_left_alone():
    assert not last_mask(0.0).masked.any()


@pytest.mark.parametrize(("error_m", "reason"), [(30.0, "reflection"), (-30.0, "outlier")])
def test_one_bad_code_is_masked_with_its_reason(error_m, reason):
    mask = last_mask(error_m)
    assert mask.reason[mask.masked].tolist() == [reason]
    assert mask.masked[3]


def test_a_late_code_is_more_suspect_than_an_early_one():
    assert last_mask(4.0).p_fault[3] > last_mask(-4.0).p_fault[3]


def test_an_earlier_detector_moves_the_prior():
    values = {"detector": "threshold,mixture", "threshold.min_cn0_dbhz": 60}
    assert (last_mask(0.0, **values).p_fault > last_mask(0.0).p_fault).all()
    assert last_mask(0.0, **values, **{"mixture.upstream_gain": 0}).p_fault == pytest.approx(
        last_mask(0.0).p_fault
    )


def test_it_finds_the_simulated_reflections():
    columns = []
    for step, result in zip(steps_of(duration_s=90), Pipeline().run(epochs_of(duration_s=90)), strict=True):
        labels = step.labels.select(step.labels.signal_id.argsort())
        error_m = labels.code_error_m[match(labels.signal_id, result.mask.signal_id)[0]]
        columns.append([result.mask.p_fault, result.mask.masked, np.abs(error_m) > 5])
    assert score_mask(*np.hstack(columns)).f1 > 0.9


@pytest.mark.parametrize("off_m", [40.0, 3000.0])
def test_it_returns_from_a_wrong_lock(off_m):
    """For 30 s every code agrees on the wrong place; then they tell the truth."""
    steps, epochs = steps_of(**OPEN_SKY), list(epochs_of(**OPEN_SKY))
    for index in range(30):
        sats_m, true_m = epochs[index].sat_position_m, steps[index].position_m
        wrong_m = true_m + off_m * np.array([0.9, 0.4, 0.0])
        epochs[index] = with_error(epochs[index], ranges(sats_m, wrong_m)[0] - ranges(sats_m, true_m)[0])
    error_m = horizontal_errors(Pipeline().run(epochs), steps)[:, 1]
    assert error_m[29] > off_m / 2
    assert error_m[40:].max() < 3
