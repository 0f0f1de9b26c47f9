import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from gnss_mask.config import Config
from gnss_mask.detectors.ml.activations import ACTIVATIONS
from gnss_mask.detectors.ml.model import Model
from gnss_mask.detectors.ml.model_file import format_model
from gnss_mask.errors import InputError
from gnss_mask.evaluation.metrics import score
from gnss_mask.gnss import signals
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import truth_of
from test.detectors.ml.streets import open_sky, street
from test.detectors.ml.test_model_file import VERSION_1


def run(epochs, detector="ml", estimator="wls", **options):
    values = {f"ml.{name}": value for name, value in options.items()}
    pipeline = Pipeline(
        Config({"detector": detector, "estimator": estimator, "judge_doppler": False, **values})
    )
    results = list(pipeline.run(epochs))
    assert pipeline.detectors.n_failures == 0
    assert all(result.mask.confidence > 0 for result in results if len(result.epoch))
    return results


def has_fix(results):
    return [result.fix is not None for result in results]


def test_the_shipped_model_helps_in_a_simulated_city_that_it_never_saw():
    steps, epochs = street(seed=1, duration_s=150, systems="GEC")
    scores = {
        name: score([one.fix for one in run(epochs, name)], truth_of(steps), [e.time_s for e in epochs])
        for name in ("none", "ml")
    }
    assert scores["ml"].median_m < 0.7 * scores["none"].median_m
    assert scores["ml"].availability == scores["none"].availability


def test_open_sky_is_left_alone():
    """In the first epoch no code has yet shown that it is steady, which costs a little weight."""
    for index, result in enumerate(run(open_sky(systems="GRECJ", n_bands=4, max_signals=128))):
        assert len(result.epoch) == 128
        assert not result.mask.masked.any()
        assert np.median(result.mask.weight) > (0.9 if index else 0.85)


def test_a_weak_late_signal_is_masked_with_a_reason():
    epoch = open_sky()[0]
    bad = np.arange(len(epoch)) == 3
    epoch = dataclasses.replace(
        epoch, pseudorange_m=epoch.pseudorange_m + 60 * bad, cn0_dbhz=epoch.cn0_dbhz - 12 * bad
    )
    mask = run([epoch])[0].mask
    assert mask.masked.tolist() == bad.tolist()
    assert mask.reason[3] == "ml_score" and mask.p_fault[3] > 0.9
    assert not run([epoch], mask_below=0)[0].mask.masked.any()
    assert run([epoch], steepness=1, model=str(VERSION_1))[0].mask.weight[3] > 0.4


@pytest.mark.parametrize(("exponent", "weight"), [(0.0, 1.0), (2.0, 0.36)])
def test_where_all_signals_are_doubtful_the_exponent_lowers_all_weights(tmp_path, exponent, weight):
    (tmp_path / "m.json").write_text(
        format_model(Model((), "identity", {"other": [0.6]}, 20.0, "", exponent))
    )
    assert run(open_sky()[:1], model=str(tmp_path / "m.json"))[0].mask.weight == pytest.approx(weight)


@pytest.mark.parametrize("error_m", [-2e3, 3e5])
def test_the_strongest_satellite_wrong_by_kilometres_on_every_band(error_m):
    epoch = open_sky(n_bands=3)[0]
    sat = signals.sat_of(epoch.signal_id)
    bad = sat == sat[epoch.cn0_dbhz.argmax()]
    (result,) = run([dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + error_m * bad)])
    assert (result.mask.reason == "ml_gross").tolist() == result.mask.masked.tolist() == bad.tolist()
    assert np.linalg.norm(result.fix.position_m - run([epoch])[0].fix.position_m) < 2


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("estimator", ["wls", "ekf"])
def test_no_fix_is_lost_with_few_signals_no_doppler_and_gaps(activation, estimator):
    epochs = street(seed=1, duration_s=150, systems="GEC")[1]
    sparse = [
        epoch.select(np.arange(len(epoch)) < k % 12) for k, epoch in enumerate(epochs[:14] + epochs[80:92])
    ]
    sparse[5:9] = [dataclasses.replace(e, range_rate_mps=np.full(len(e), np.nan)) for e in sparse[5:9]]
    plain = has_fix(run(sparse, "none", estimator))
    assert any(plain)
    assert np.greater_equal(has_fix(run(sparse, "ml", estimator, activation=activation)), plain).all()


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_a_model_that_condemns_everything_still_leaves_five_satellites(tmp_path, activation):
    (tmp_path / "m.json").write_text(format_model(Model((), "identity", {"other": [0.0]}, 20.0)))
    (result,) = run(open_sky(n_bands=2)[:1], model=str(tmp_path / "m.json"), activation=activation)
    assert result.mask.p_fault.min() == 1
    assert len(set(signals.sat_of(result.epoch.signal_id[result.mask.weight > 0]))) >= 5


def test_it_chains_with_other_detectors():
    epochs = street(seed=1, duration_s=150, systems="GEC")[1][:30]
    for alone, chained in zip(run(epochs), run(epochs, "threshold,ml"), strict=True):
        assert (chained.mask.weight <= alone.mask.weight).all()


def test_a_missing_model_stops_the_start(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*gone\.json"):
        run([], model=str(tmp_path / "gone.json"))


def test_a_robot_needs_no_scikit_learn():
    program = (
        "import sys; sys.modules['sklearn'] = None; from gnss_mask.pipeline import Config, Pipeline;"
        "from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive;"
        "pipeline = Pipeline(Config({'detector': 'ml'}));"
        "results = list(pipeline.run(records_of(simulate_drive(Scenario(duration_s=2)))));"
        "assert results[-1].mask.p_fault.any() and not pipeline.detectors.n_failures"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
