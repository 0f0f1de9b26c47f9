import dataclasses
from pathlib import Path

import numpy as np
import pytest

from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.estimators.smoother import smooth
from gnss_mask.evaluation.metrics import score
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from gnss_mask.records.mask import Mask
from gnss_mask.simulation.canyon import truth_of
from test.simulated import epochs_of, steps_of

PRESETS = Path(__file__).parents[2] / "config" / "motion"
NOTHING = np.zeros(0, int)


def scored(fixes, **scenario):
    truth = truth_of(steps_of(**scenario))
    return score(fixes, truth, truth.track.time_s)


def fixes_of(epochs, config=None):
    return [result.fix for result in Pipeline(config).run(epochs)]


@pytest.mark.parametrize("estimator", ["ekf", "wls"])
def test_without_noise_the_fix_is_the_truth(estimator):
    scenario = {"duration_s": 300, "wall_height_m": 0, "noise_scale": 0, "systems": "G"}
    fixes = fixes_of(epochs_of(**scenario), Config({"estimator": estimator}))
    assert scored(fixes, **scenario).rms_3d_m < 0.15
    last = steps_of(**scenario)[-1]
    assert fixes[-1].velocity_enu_mps == pytest.approx(
        enu_axes_at(last.position_m) @ last.velocity_mps, abs=0.02
    )


@pytest.mark.parametrize("motion", ["car", "pedestrian", "drone", "static"])
@pytest.mark.parametrize("with_preset", [False, True])
def test_every_motion_in_the_city(motion, with_preset):
    scenario = {"duration_s": 120, "motion": motion}
    config = Config.from_file(PRESETS / f"{motion}.yaml") if with_preset else None
    fixes = fixes_of(epochs_of(**scenario), config)
    one = scored(fixes, **scenario)
    assert (one.availability, one.within_hpl) == (1, 1)
    assert one.rms_3d_m < 3
    errors = [
        (fix.velocity_enu_mps - enu_axes_at(step.position_m) @ step.velocity_mps, fix.velocity_cov_enu_m2ps2)
        for fix, step in zip(fixes, steps_of(**scenario), strict=True)
    ]
    assert np.mean([error @ np.linalg.solve(covariance, error) < 7.81 for error, covariance in errors]) > 0.9


def test_the_carrier_makes_the_path_exact():
    scenario = {"duration_s": 100, "wall_height_m": 0}
    epochs = epochs_of(**scenario)
    without = [dataclasses.replace(epoch, carrier_m=epoch.carrier_m * np.nan) for epoch in epochs]
    with_m, without_m = (
        np.diff(scored(fixes_of(one), **scenario).error_enu_m[70:, :2], axis=0).std()
        for one in (epochs, without)
    )
    assert with_m < 0.03
    assert with_m < without_m / 2


def test_it_coasts_with_growing_covariance_and_then_stops():
    epochs = epochs_of(duration_s=30)
    fixes = fixes_of([*epochs[:20], *(epoch.select(NOTHING) for epoch in epochs[20:])])
    assert [fix.n_used for fix in fixes[20:24]] == [0] * 4
    assert (np.diff([fix.hpl_m for fix in fixes[19:24]]) > 0).all()
    assert fixes[25:] == [None] * 5


def test_the_detectors_filter_gives_what_the_estimators_own_would():
    epochs = [
        epoch.select(NOTHING) if 20 <= i < 28 else epoch for i, epoch in enumerate(epochs_of(duration_s=60))
    ]
    apart = Positioner(Settings())
    for result in Pipeline().run(epochs):
        fix = apart.update(dataclasses.replace(result.epoch), result.mask)  # a copy, as from a message
        assert (fix and fix.position_m.tolist()) == (result.fix and result.fix.position_m.tolist())
        assert (fix and fix.hpl_m) == (result.fix and result.fix.hpl_m)


@pytest.mark.parametrize("motion", ["car", "static"])
def test_the_smoother_spans_clock_jumps_new_bands_and_restarts(motion):
    scenario = {"duration_s": 600, "rate_hz": 0.5, "motion": motion}
    epochs = [
        dataclasses.replace(epoch, pseudorange_m=epoch.pseudorange_m + 299792.458 * (i > 50))
        for i, epoch in enumerate(epochs_of(**scenario))
    ]
    epochs[:5] = [epoch.select(epoch.signal_id >> 24 != ord("R")) for epoch in epochs[:5]]
    del epochs[200:280]
    config = Config.from_file(PRESETS / f"{motion}.yaml")
    results = list(Pipeline(config).run(epochs))
    smoothed = smooth(((r.epoch, r.mask) for r in results), config.settings("position_node"))
    forward = [result.fix for result in results]
    assert [fix.time_s for fix in smoothed] == [fix.time_s for fix in forward]
    assert scored(smoothed, **scenario).rms_3d_m < scored(forward, **scenario).rms_3d_m
    assert smoothed[0].hpl_m < forward[0].hpl_m
    assert smoothed[199].position_m == pytest.approx(forward[199].position_m, abs=1e-6)


def test_an_edited_mask_counts():
    epochs = epochs_of(duration_s=20)
    chain, plain, edited = DetectorChain(Settings()), Positioner(Settings()), Positioner(Settings())
    for epoch in epochs:
        mask = chain.detect(epoch)
        assert type(mask) is Mask
        east_m = 30.0 * np.cos(epoch.elevation_rad) * np.sin(epoch.azimuth_rad)
        one = plain.update(epoch, mask)
        other = edited.update(epoch, dataclasses.replace(mask, correction_m=east_m))
    assert np.linalg.norm(other.position_m - one.position_m) == pytest.approx(30, abs=0.5)
