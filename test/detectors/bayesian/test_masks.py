"""What `ibm` and `vbm` must both do, from the paper's experiment to a real drive."""

import dataclasses
from functools import cache

import numpy as np
import pytest

from benchmarks import drives
from benchmarks.papers.bayesian import masks_of, scores, settings_for
from benchmarks.scoring import score_run
from gnss_mask.config import Config
from gnss_mask.errors import ConfigError
from gnss_mask.evaluation.metrics import score
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import Scenario, simulate_drive, truth_of
from gnss_mask.simulation.switching_faults import simulate_run
from test.recordings import data_path

pytestmark = pytest.mark.parametrize("name", ["ibm", "vbm"])


@cache
def drive(**scenario):
    steps = list(simulate_drive(Scenario(**{"duration_s": 50, "wall_height_m": 0, **scenario})))
    observer = Observer(Settings(), steps[0].navigation)
    return [observer.observe(step.raw) for step in steps], truth_of(steps)


def solve(name, epochs, **own):
    pipeline = Pipeline(Config({"detector": name, **{f"{name}.{key}": value for key, value in own.items()}}))
    results = list(pipeline.run(epochs))
    assert pipeline.detectors.n_failures == 0, pipeline.detectors.last_failure
    for mask in (result.mask for result in results if len(result.epoch)):
        assert mask.confidence > 0
        assert all(name in reason for reason in mask.reason[mask.masked])
    return results


def accuracy(results, truth):
    return score([result.fix for result in results], truth, [result.epoch.time_s for result in results])


def delayed(epoch, delay_m):
    return dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + delay_m)


@pytest.mark.parametrize(("moving", "ideal"), [(False, True), (True, False)])
def test_the_papers_faults_are_found(name, moving, ideal):
    runs = [simulate_run(seed, moving=moving, ideal=ideal, duration_s=20) for seed in range(2)]
    clean, faulty = scores(runs, settings_for(name, moving))
    assert clean.f1 > 0.93
    assert faulty.f1 > 0.8


def test_a_weak_signal_is_suspected_only_with_priors(name):
    run = simulate_run(0, moving=False, ideal=True, duration_s=0.2)
    weak = run.faulty[0].argmin()
    faded = dataclasses.replace(run.epochs[0], cn0_dbhz=45.0 - 15 * (np.arange(10) == weak))

    def rise(priors):
        values = settings_for(name, False, form="working", priors=priors)
        masks = [masks_of(one, values)[0] for one in (run, dataclasses.replace(run, epochs=[faded]))]
        return masks[1].p_fault[weak] / masks[0].p_fault[weak]

    assert rise(priors=False) == 1
    assert rise(priors=True) > 2


@pytest.mark.parametrize(("error_m", "start"), [(3000.0, 20), (-30_000.0, 0)])
def test_a_satellite_that_is_wrong_by_kilometres_is_masked_alone(name, error_m, start):
    epochs, truth = drive()
    highest = epochs[0].signal_id[epochs[0].elevation_rad.argmax()]
    results = solve(
        name, epochs[:start] + [delayed(e, error_m * (e.signal_id == highest)) for e in epochs[start:]]
    )
    for result in results[start + 2 :]:
        high = result.epoch.elevation_rad > 0.5
        assert result.mask.signal_id[result.mask.masked & high].tolist() == [highest]
    assert accuracy(results[2:], truth).max_m < 3


def test_clock_jumps_mask_nothing(name):
    epochs, _ = drive()
    jumped = [delayed(e, LIGHT_MILLISECOND_M * (k > 15) + 5000 * (k > 30)) for k, e in enumerate(epochs)]
    steady, jumping = ([result.mask.p_fault for result in solve(name, some)] for some in (epochs, jumped))
    np.testing.assert_allclose(np.concatenate(jumping), np.concatenate(steady), atol=0.05)


def test_most_signals_may_be_reflected_at_once(name):
    epochs, truth = drive()
    sats = [signals.sat_of(epoch.signal_id) for epoch in epochs]
    delays_m = [(k >= 20) * (sat % 3 > 0) * (30.0 + sat * 7 % 50) for k, sat in enumerate(sats)]
    results = solve(name, list(map(delayed, epochs, delays_m)))
    assert np.mean(delays_m[-1] > 0) > 0.6
    assert results[-1].mask.masked[delays_m[-1] > 0].all()
    assert accuracy(results, truth).max_m < 3


@pytest.mark.parametrize("offset_m", [60.0, 1000.0])
def test_there_is_a_way_back_from_a_wrong_lock(name, offset_m):
    epochs, truth = drive()
    lured = [delayed(e, offset_m * np.cos(e.elevation_rad) * np.cos(e.azimuth_rad)) for e in epochs[:30]]
    results = solve(name, lured + epochs[30:])
    assert accuracy(results[25:30], truth).median_m > 0.8 * offset_m
    assert accuracy(results[40:], truth).max_m < 3


def test_code_alone_is_enough(name):
    epochs, truth = drive(wall_height_m=15)
    bare = [
        dataclasses.replace(e, range_rate_mps=np.full(len(e), np.nan), carrier_m=np.full(len(e), np.nan))
        for e in epochs
    ]
    assert accuracy(solve(name, bare), truth).rms_m < accuracy(unmasked_run(bare), truth).rms_m


def unmasked_run(epochs):
    return list(Pipeline(Config({"detector": "none"})).run(epochs))


@pytest.mark.parametrize("form", ["working", "printed"])
def test_many_signals_may_come_and_go_at_an_uneven_rate(name, form):
    epochs, truth = drive(systems="GRECJ", n_bands=4, duration_s=12)
    rng = np.random.default_rng(0)
    # The first epoch has GPS alone, so that other bands join a running filter.
    thinned = [e.select(rng.random(len(e)) < 0.9) for e in epochs[1:] if rng.random() < 0.8]
    first = epochs[0].select(signals.system_of(epochs[0].signal_id) == signals.GPS)
    found = accuracy(solve(name, [first, *thinned], form=form), truth)
    assert found.availability == 1
    assert found.median_m < 3


@pytest.mark.parametrize("form", ["working", "printed"])
def test_a_lone_signal_is_judged(name, form):
    results = solve(name, [epoch.select(np.arange(1)) for epoch in drive()[0][:5]], form=form)
    assert not any(result.mask.masked.any() for result in results)


def test_a_setting_that_would_take_too_long_is_refused(name):
    key = {"ibm": "ibm.max_modes", "vbm": "vbm.max_iterations"}[name]
    with pytest.raises(ConfigError, match=key):
        Config({key: 100_000})


def test_a_noise_too_small_to_invert_is_refused(name):
    with pytest.raises(ConfigError, match="0 or at least"):
        Config({f"{name}.code_std_m": 1e-200})


def test_a_real_canyon_is_far_better_with_the_mask(name):
    data_path()
    epochs = drives.epochs("tst2021-m8t")[:300]
    masked, unmasked = (score_run("tst2021-m8t", run) for run in (solve(name, epochs), unmasked_run(epochs)))
    assert masked.n_fixes == unmasked.n_fixes
    assert masked.rms_m < unmasked.rms_m / 2
