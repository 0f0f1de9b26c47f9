import dataclasses

import numpy as np
import pytest

from gnss_mask.detectors.cmc.carrier import CarrierTracker
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M
from test.detectors.cmc.scenes import added, corrections_m, open_sky, step_at

WAVE_M = 5 * np.sin(np.arange(40) * 2 * np.pi / 8)


def wavy():
    return added(open_sky(), "pseudorange_m", WAVE_M, 0)


def breaks(epochs, slip_cycles=2):
    """The epoch and row of each carrier that does not continue, once the trend is known."""
    tracker = CarrierTracker(slip_cycles, accel_mps2=1.5)
    broken = np.array([np.isnan(tracker.update(epoch).carrier_m) for epoch in epochs])
    broken[:2] = False
    return np.argwhere(broken).tolist()


def test_cumulative_correction_is_carrier_smoothing():
    """The paper's appendix B."""
    epochs = wavy()
    corrections = corrections_m(epochs, window_s=10)[:, 0]
    smooth_m = epochs[0].pseudorange_m[0]
    for k in range(1, len(epochs)):
        n, code_m = min(k + 1, 10), epochs[k].pseudorange_m[0]
        smooth_m = code_m / n + (n - 1) / n * (smooth_m + epochs[k].carrier_m[0] - epochs[k - 1].carrier_m[0])
        assert code_m - corrections[k] == pytest.approx(smooth_m, abs=0.03)


def test_simple_average_over_one_period_recovers_the_multipath():
    corrections = corrections_m(wavy(), average="simple", window_s=8)
    assert corrections[8:, 0] == pytest.approx(WAVE_M[8:], abs=0.03)
    assert np.abs(corrections[:, 1:]).max() < 0.03


def test_doppler_stands_in_for_the_carrier():
    epochs = added(wavy(), "carrier_m", np.nan)
    assert np.std((corrections_m(epochs)[:, 0] - WAVE_M)[8:]) < 0.35 * np.std(WAVE_M)
    assert not corrections_m(epochs, doppler_window_s=0).any()


def test_carrier_serves_without_doppler():
    epochs = added(wavy(), "range_rate_mps", np.nan)
    assert np.std((corrections_m(epochs)[:, 0] - WAVE_M)[16:]) < 0.15 * np.std(WAVE_M)
    assert breaks(added(epochs, "carrier_m", step_at(epochs, 20, 10.0), 0))[0] == [20, 0]


def test_code_alone_is_left_as_it_is():
    assert not corrections_m(added(added(wavy(), "carrier_m", np.nan), "range_rate_mps", np.nan)).any()


@pytest.mark.parametrize(("cycles", "limit", "found"), [(3, 2, True), (1.5, 2, False), (1.5, 1, True)])
def test_trend_finds_an_unflagged_slip(cycles, limit, found):
    epochs = open_sky(motion="static")
    epochs = added(epochs, "carrier_m", step_at(epochs, 20, cycles * epochs[0].wavelength_m[0]), 0)
    assert breaks(epochs, limit) == [[20, 0]] * found


def test_flagged_slip_restarts_that_average_alone():
    epochs = added(wavy(), "pseudorange_m", -WAVE_M, 1)
    epochs[18] = dataclasses.replace(epochs[18], slip=np.arange(len(epochs[18])) == 0)
    corrections = corrections_m(epochs)
    assert corrections[18, 0] == 0
    assert corrections[18, 1] == pytest.approx(-5, abs=0.6)


@pytest.mark.parametrize("fields", [["pseudorange_m"], ["pseudorange_m", "carrier_m"]])
def test_clock_jump_is_no_slip(fields):
    epochs = wavy()
    jumped = [dataclasses.replace(e, time_s=e.time_s + 0.004 * (k >= 20)) for k, e in enumerate(epochs)]
    for field in fields:
        jumped = added(jumped, field, step_at(epochs, 20, 4 * LIGHT_MILLISECOND_M))
    assert breaks(jumped) == []
    assert corrections_m(jumped) == pytest.approx(corrections_m(epochs), abs=0.01)


def test_slip_is_found_within_a_clock_jump():
    epochs = open_sky()
    epochs = [dataclasses.replace(e, time_s=e.time_s + 0.001 * (k >= 20)) for k, e in enumerate(epochs)]
    for field in "pseudorange_m", "carrier_m":
        epochs = added(epochs, field, step_at(epochs, 20, LIGHT_MILLISECOND_M))
    assert breaks(added(epochs, "carrier_m", step_at(epochs, 20, 1.0), 3)) == [[20, 3]]


def test_code_clock_that_is_steered_apart_changes_nothing():
    steered = added(wavy(), "pseudorange_m", 1.3 * np.arange(40))
    assert corrections_m(steered) == pytest.approx(corrections_m(wavy()), abs=0.01)


def test_huge_error_does_not_outlive_itself():
    epochs = added(open_sky(), "pseudorange_m", 3000 - step_at(open_sky(), 20, 3000), 0)
    assert np.abs(corrections_m(epochs)).max() < 0.1  # the ionosphere's drift
