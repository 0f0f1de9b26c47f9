import dataclasses

import numpy as np
import pytest
from scipy import stats

from gnss_mask.detectors.cmc.monitors import Monitors, false_alarm_probability
from gnss_mask.detectors.cmc.parameters import CmcParameters
from test.detectors.cmc.scenes import added, masks, open_sky, step_at


def test_false_alarm_figure_of_the_paper():
    defaults = CmcParameters()
    ours = false_alarm_probability(
        int(defaults.resolved.n_s), int(defaults.resolved.m_s), defaults.threshold_sd
    )
    assert f"{ours:.1e}" == "1.1e-08"
    assert ours == pytest.approx(stats.binom.sf(3, 10, 2 * stats.norm.sf(3)), abs=0, rel=1e-9)


def test_monitors_raise_false_alarms_as_often_as_the_formula_says():
    """At 1.5 SD, where they are common enough to count."""
    rng, epoch = np.random.default_rng(0), open_sky(systems="GRECJ", n_bands=3, duration_s=12)[0]
    monitors, alarms = (
        Monitors(CmcParameters(form="printed", cn0_sd_db=1, threshold_sd=1.5, window_s=600)),
        [],
    )
    for second in range(700):
        noisy = dataclasses.replace(epoch, time_s=second, cn0_dbhz=rng.normal(40, 1, len(epoch)))
        alarms.append(monitors.update(noisy, noisy.pseudorange_m, 1.0).alarms[0])
    assert np.mean(alarms[100:]) == pytest.approx(false_alarm_probability(10, 4, 1.5), rel=0.12)


@pytest.mark.parametrize(("rate_hz", "back_db", "until_s"), [(1, 6, 13), (5, 6, 13), (25, 6, 13), (5, 15, 7)])
def test_m_of_n_keeps_its_seconds_at_any_rate(rate_hz, back_db, until_s):
    """A fade from 1 s to 7 s. Only a return to full strength ends the alarm at once."""
    epochs = open_sky(rate_hz=rate_hz, duration_s=15)
    epochs = [dataclasses.replace(epoch, cn0_dbhz=np.full(len(epoch), 45.0)) for epoch in epochs]
    fade_db = step_at(epochs, rate_hz, -15) + step_at(epochs, 7 * rate_hz, back_db)
    on = np.flatnonzero([mask.reason[0] == "cn0" for mask in masks(added(epochs, "cn0_dbhz", fade_db, 0))])
    assert (on[0] + 1) / rate_hz == pytest.approx(5)
    assert (on[-1] + 1) / rate_hz == pytest.approx(until_s, abs=0.2)


@pytest.mark.parametrize(("n_faded", "reason"), [(1, ""), (2, "cn0")])
def test_one_slow_sample_is_not_enough(n_faded, reason):
    epochs = open_sky(rate_hz=0.2)
    epochs = added(epochs, "cn0_dbhz", step_at(epochs, len(epochs) - n_faded, -15), 0)
    assert masks(epochs)[-1].reason[0] == reason


@pytest.mark.parametrize(
    ("n_bands", "field", "size", "form", "reasons"),
    [
        (1, "cn0_dbhz", -12, "one_sided", ["cn0"]),
        (1, "cn0_dbhz", 12, "printed", ["cn0"]),
        (2, "cn0_dbhz", -12, "one_sided", ["cn0,dcn0", ""]),
        (2, "cn0_dbhz", -12, "printed", ["cn0,dcn0", "dcn0"]),
        (2, "pseudorange_m", 8, "one_sided", ["gf", ""]),
        (3, "pseudorange_m", 8, "one_sided", ["gf", "", ""]),
        (3, "pseudorange_m", 8, "printed", ["gf", "gf", "gf"]),
    ],
)
def test_mask_names_the_monitor(n_bands, field, size, form, reasons):
    epochs = open_sky(n_bands=n_bands)
    mask = masks(added(epochs, field, step_at(epochs, 34, size), 0), form=form)[-1]
    assert mask.reason.tolist() == reasons + [""] * (len(mask) - n_bands)
    assert np.array_equal(mask.weight < 1, mask.reason != "")


def test_one_sided_form_sees_a_signal_that_was_never_direct():
    epochs = added(open_sky(), "cn0_dbhz", -15, 0)
    assert masks(epochs)[-1].reason[0] == "cn0"
    assert masks(epochs, form="printed")[-1].reason[0] == ""


def test_correcting_first_saves_a_signal_that_detecting_first_drops():
    epochs = added(open_sky(n_bands=2), "pseudorange_m", 8 * np.sin(np.arange(40)), 0)
    epochs = added(epochs, "cn0_dbhz", 8 * np.sin(np.arange(40)), 0)
    paper = {"form": "printed", "action": "consecutive"}
    assert masks(epochs, cascade="detect_first", **paper)[-1].masked[0]
    assert not masks(epochs, cascade="correct_first", **paper)[-1].masked.any()
    uncorrectable = added(added(epochs, "carrier_m", np.nan, 0), "range_rate_mps", np.nan, 0)
    assert masks(uncorrectable, cascade="correct_first", **paper)[-1].reason[0] == "gf"
