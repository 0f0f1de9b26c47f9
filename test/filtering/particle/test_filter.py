"""The `pf` estimator and detector."""

import numpy as np
import pytest

from gnss_mask.config import Config
from gnss_mask.errors import ConfigError
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.evaluation.metrics import score
from gnss_mask.filtering.particle import marginalised
from gnss_mask.parameters import Settings
from gnss_mask.records.mask import Mask
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive, truth_of
from test.ringed_sky import N, enu_m, epochs, errors, flagged, run

ALONE = {"detector": "none", "estimator": "pf"}
both_forms = pytest.mark.parametrize("form", ["working", "printed"])


def last_fix(stream, values=None, **verdict):
    positioner = Positioner(Settings({"estimator": "pf", **(values or {})}))
    fixes = [positioner.update(epoch, Mask.of(epoch, **verdict)) for epoch in stream]
    assert positioner.n_failures == 0
    return fixes[-1]


def test_without_faults_the_particles_give_the_kalman_filters_answer(monkeypatch):
    monkeypatch.setattr(marginalised.verdicts, "prior_log_odds", lambda *_: np.full(N, -30.0))
    stream = epochs(range(20), noise_m=1.5)
    particles, kalman = last_fix(stream, {"pf.particles": 5000}), last_fix(stream, {"estimator": "ekf"})
    assert 1e-6 < np.abs(particles.position_m - kalman.position_m).max() < 0.15
    assert particles.position_cov_enu_m2.diagonal() == pytest.approx(
        kalman.position_cov_enu_m2.diagonal(), rel=0.1
    )


@both_forms
def test_reflections_are_detected_and_do_not_move_the_fix(form):
    stream = epochs(range(8)) + epochs(range(8, 14), errors(s0=25, s3=40))
    result = run(stream, {"detector": "pf", "estimator": "pf", "pf.form": form})[-1]
    assert flagged(result.mask.masked) == flagged(result.mask.reason != "") == [0, 3]
    assert 0.5 < result.mask.confidence <= 1
    assert np.linalg.norm(enu_m(run(stream, {**ALONE, "pf.form": form})[-1].fix)) < 4


def test_the_printed_threshold_is_one_sided():
    stream = epochs(range(8)) + epochs([8], errors(s0=12, s3=-12))
    assert flagged(run(stream, {"detector": "pf", "pf.form": "printed"})[-1].mask.masked) == [0]


@both_forms
def test_the_mask_is_honoured(form):
    """The faults are too small for the filter to find by itself."""
    values, code_m, rate_mps = {"pf.form": form}, errors(s0=-3, s1=-3), errors(s5=0.2)
    clean, faulty = epochs(range(6)), epochs(range(6), code_m, rate_mps)
    excluded = {"masked": code_m != 0, "p_fault_doppler": 1.0 * (rate_mps != 0)}
    corrected = {"correction_m": code_m, "doppler_correction_mps": rate_mps}
    reference_m = enu_m(last_fix(clean, values))
    assert np.linalg.norm(enu_m(last_fix(faulty, values)) - reference_m) > 1
    assert enu_m(last_fix(faulty, values, **corrected)) == pytest.approx(reference_m, abs=0.01)
    masked = last_fix(faulty, values, **excluded)
    assert enu_m(masked) == pytest.approx(enu_m(last_fix(clean, values, **excluded)), abs=0.01)
    assert (masked.n_used, masked.n_masked) == (8, 2)


def test_less_weight_widens_the_covariance():
    full, light = (last_fix(epochs(range(6)), weight=np.full(N, weight)) for weight in (1.0, 0.1))
    assert light.hpl_m > 1.2 * full.hpl_m


@both_forms
def test_it_coasts_then_stops_then_returns(form):
    stream = [
        epoch.select([]) if 5 <= n < 15 or n == 0 else epoch for n, epoch in enumerate(epochs(range(18)))
    ]
    fixes = [result.fix for result in run(stream, {**ALONE, "pf.form": form, "pf.coast_s": 3})]
    assert flagged([fix is None for fix in fixes]) == [0, *range(8, 15)]
    assert fixes[7].n_used == 0 and fixes[7].hpl_m > fixes[5].hpl_m > fixes[4].hpl_m
    assert np.linalg.norm(enu_m(fixes[-1])) < 6


@both_forms
def test_the_seed_decides_every_draw(form):
    fixes = [last_fix(epochs(range(4)), {"pf.form": form, "pf.seed": seed}) for seed in (1, 1, 2)]
    assert fixes[0].position_m.tolist() == fixes[1].position_m.tolist() != fixes[2].position_m.tolist()


def test_in_a_canyon_it_beats_no_mask_and_its_ellipse_holds_the_truth():
    steps = list(simulate_drive(Scenario(duration_s=100)))
    truth, times_s = truth_of(steps), [step.raw.time_s for step in steps]
    particles, plain = (
        score([result.fix for result in run(records_of(steps), values)], truth, times_s)
        for values in (ALONE, {"detector": "none"})
    )
    assert particles.availability == 1 and particles.rms_m < plain.rms_m / 2
    assert particles.coverage > 0.85


def test_too_many_particles_are_refused():
    with pytest.raises(ConfigError, match=r"pf\.particles"):
        Config({"pf.particles": 10**6})
