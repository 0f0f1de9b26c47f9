import numpy as np
import pytest

from benchmarks.papers.gibbs import run_once
from gnss_mask.config import Config
from gnss_mask.errors import ConfigError
from test.ringed_sky import enu_m, epochs, errors, flagged, run

BIASED = epochs(range(4)) + epochs(range(4, 6), errors(s2=30, s7=-25), errors(s4=3))


@pytest.mark.parametrize("form", ["working", "printed"])
def test_one_run_of_the_papers_experiment(form):
    exact, estimate, true = run_once(form, seed=0, drifting=False)
    assert exact >= 0.95
    assert estimate == pytest.approx(true, rel=0.15)


def test_biases_are_masked_measured_and_named():
    result = run(BIASED, {"detector": "gibbs"})[-1]
    mask = result.mask
    assert {2, 7} <= set(flagged(mask.masked)) <= {2, 4, 7}
    assert flagged(mask.doppler_weight == 0) == [4]
    assert mask.correction_m == pytest.approx(errors(s2=30, s7=-25), abs=2)
    assert mask.doppler_correction_mps == pytest.approx(errors(s4=3), abs=0.15)
    assert mask.reason[2] == "code_bias" and mask.reason[4].endswith("doppler_bias")
    assert ((mask.reason != "") == (mask.weight * mask.doppler_weight < 1)).all()
    assert np.linalg.norm(enu_m(result.fix)) < 2


def test_the_printed_form_corrects_and_masks_nothing():
    result = run(BIASED, {"detector": "gibbs", "gibbs.form": "printed"})[-1]
    assert (result.mask.weight == 1).all()
    assert result.mask.correction_m == pytest.approx(errors(s2=30, s7=-25), abs=2)
    assert np.linalg.norm(enu_m(result.fix)) < 2


def test_the_seed_decides_every_draw():
    first, again, other = (run(BIASED, {"detector": "gibbs", "gibbs.seed": n})[-1].mask for n in (1, 1, 2))
    assert first.p_fault.tolist() == again.p_fault.tolist() != other.p_fault.tolist()


@pytest.mark.parametrize(
    "values", [{"gibbs.chains": 200, "gibbs.sweeps": 100}, {"gibbs.burn_in": 14}, {"gibbs.chains": 10**6}]
)
def test_settings_that_cannot_work_are_refused(values):
    with pytest.raises(ConfigError, match=next(iter(values))):
        Config(values)
