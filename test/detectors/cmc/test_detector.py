import dataclasses

import numpy as np
import pytest

from benchmarks import drives
from benchmarks.papers import cmc as paper
from gnss_mask.config import Config
from gnss_mask.detectors.cmc.parameters import CmcParameters
from gnss_mask.errors import ConfigError
from gnss_mask.evaluation.metrics import score_mask
from gnss_mask.filtering.noise.nominal import NoiseModel
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import records_of, simulate_drive
from gnss_mask.simulation.scenario import Scenario
from test.detectors.cmc.scenes import added, masks, open_sky, step_at
from test.recordings import data_path

ACTIONS = ["deweight", "consecutive", "subset"]


@pytest.mark.parametrize(("motion", "duration_s"), [("static", 600), ("pedestrian", 150)])
def test_cascade_cuts_oscillating_multipath_as_in_the_paper(motion, duration_s):
    run = paper.simulated(motion, n_bands=3, seed=1, duration_s=duration_s)
    approaches = paper.approaches(motion == "static", several_bands=True)
    plain, cascade = (paper.solve(run, approaches[name], l1_only=True) for name in ("A1", "A4"))
    assert cascade.rms_3d_m <= (1 - 0.38) * plain.rms_3d_m
    assert cascade.availability == 1


def test_open_sky_passes():
    verdicts = masks(open_sky(noise_scale=1, n_bands=2))
    assert np.mean([mask.weight < 1 for mask in verdicts]) < 0.05
    assert np.mean([mask.p_fault for mask in verdicts]) < 0.15
    assert min(mask.confidence for mask in verdicts) > 0.75


def test_a_moving_antenna_may_fade_more_than_a_static_one():
    epochs = [dataclasses.replace(epoch, cn0_dbhz=np.full(len(epoch), 45.0)) for epoch in open_sky()]
    faded = added(epochs, "cn0_dbhz", step_at(epochs, 20, -9), 0)
    assert masks(faded, preset="static")[-1].masked[0] and not masks(faded)[-1].masked[0]


def test_a_restless_code_loses_weight_before_any_alarm():
    epochs = open_sky()
    lowest = epochs[0].elevation_rad.argmin()
    mask = masks(added(epochs, "pseudorange_m", 6.0 * (np.arange(len(epochs)) % 2), lowest))[-1]
    assert np.flatnonzero(mask.weight < 0.5).tolist() == [lowest]
    assert (mask.reason[lowest], mask.masked[lowest]) == ("code_doubt", False)


def test_fault_probability_ranks_the_reflections_of_a_canyon():
    steps = list(simulate_drive(Scenario(duration_s=80)))
    results = list(Pipeline(Config({"detector": "cmc", "estimator": "wls"})).run(records_of(steps)))
    faulty = []
    for step, result in zip(steps, results, strict=True):
        wrong = step.labels.signal_id[np.abs(step.labels.code_error_m) > 5]
        faulty += np.isin(result.mask.signal_id, wrong).tolist()
    p_fault = np.concatenate([result.mask.p_fault for result in results])
    quality = score_mask(p_fault, p_fault > 0.5, faulty)
    assert quality.auc > 0.85 and quality.calibration_error < 0.2


def test_satellite_wrong_by_kilometres_is_masked_on_every_band():
    epochs = added(open_sky(n_bands=3)[:3], "pseudorange_m", 4000, slice(3, 6))
    for mask in masks(epochs):
        assert np.flatnonzero(mask.masked).tolist() == [3, 4, 5]
        assert mask.reason[3] == "residual" and mask.p_fault[3] > 0.9
    assert not masks(epochs, max_residual_m=0)[-1].masked.any()


def test_variance_model_of_the_paper():
    epoch = open_sky()[0]
    mask = masks([epoch], form="printed", variance_a_m2=2, variance_b_m2hz=1e4)[0]
    scale = NoiseModel().update(epoch).code_var_m2 / mask.weight / (2 + 1e4 * 10 ** (-epoch.cn0_dbhz / 10))
    assert scale == pytest.approx(scale[0])
    assert np.array_equal(mask.reason == "weak", mask.weight < 1)


@pytest.mark.parametrize("action", ACTIONS)
def test_enough_is_kept_when_every_signal_is_accused(action):
    epochs = open_sky()[:12]
    mask = masks(added(epochs, "cn0_dbhz", step_at(epochs, 2, -15)), action=action)[-1]
    assert np.count_nonzero(mask.weight) >= 4 and mask.weight.sum() < len(mask) - 2


def test_geometry_counts_what_an_earlier_detector_masked():
    epochs = open_sky()[:12]
    highest = np.argsort(-epochs[0].elevation_rad)
    epochs = added(
        added(epochs, "cn0_dbhz", -25, highest[4:]), "cn0_dbhz", step_at(epochs, 2, -10), highest[0]
    )
    assert masks(epochs, "threshold,cmc", action="consecutive")[-1].masked.sum() == len(highest) - 4


def test_tunnel_leaves_no_trace():
    epochs = open_sky()
    faded = added(epochs[:10], "cn0_dbhz", step_at(epochs[:10], 3, -15))
    first_after = masks([*faded, *epochs[30:]])[10]
    assert first_after.weight.tolist() == pytest.approx(masks(epochs[30:31])[0].weight.tolist(), abs=0.1)
    assert not first_after.masked.any() and not first_after.correction_m.any()


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("average", ["simple", "cumulative"])
def test_ragged_stream(action, average):
    rng, ragged, time_s = np.random.default_rng(1), [], 1e9
    for epoch in open_sky(systems="GRECJ", n_bands=3, duration_s=12) * 3:
        time_s += rng.choice([0.04, 1, 1, 5, 30])
        epoch = dataclasses.replace(epoch, time_s=time_s, cn0_dbhz=rng.uniform(5, 55, len(epoch)))
        ragged.append(epoch.select(np.sort(rng.permutation(len(epoch))[: rng.choice([0, 1, 2, 4, 9, 200])])))
    with np.errstate(all="raise", under="ignore"):
        verdicts = masks(ragged, action=action, average=average, m_s=1)
    for mask in filter(len, verdicts):
        assert mask.confidence > 0 and mask.weight.any()
        assert np.array_equal(mask.weight < 1, mask.reason != "")


@pytest.mark.parametrize("estimator", ["wls", "ekf"])
def test_real_canyon_loses_no_fix(estimator):
    data_path()
    epochs = drives.epochs("tst2021-m8t")[250:400]

    def fixed(detector):
        pipeline = Pipeline(Config({"detector": detector, "estimator": estimator}))
        times_s = {result.epoch.time_s for result in pipeline.run(epochs) if result.fix}
        assert pipeline.detectors.n_failures == 0
        return times_s

    baseline = fixed("none")
    assert len(baseline) > 140
    assert baseline <= fixed("cmc") and baseline <= fixed("cmc,mixture")


def test_preset_fills_in_what_is_not_set():
    assert CmcParameters(preset="static", m_s=20).resolved == (300, 300, 20, 1, 1)


@pytest.mark.parametrize("values", [{"cmc.monitors": "cn0,snr"}, {"cmc.monitors": ""}, {"cmc.m_s": 11}])
def test_bad_parameters_are_named(values):
    with pytest.raises(ConfigError, match=next(iter(values))):
        Config(values)
