import dataclasses

import numpy as np
import pytest

from gnss_mask.filtering.kalman.clock import LOOSE_CLOCK_M2PS, CodeClock
from gnss_mask.filtering.kalman.filter import KalmanFilter
from gnss_mask.filtering.kalman.satellite_biases import SatelliteBiases
from gnss_mask.filtering.standstill import Standstill
from gnss_mask.gnss import signals
from test.ringed_sky import SKY, enu_m, epochs, errors, flagged, run


def stopping_under_two_satellites():
    """At 2 m/s north under ten satellites; then at rest under two, which both lie nearly to the east."""
    moving = [
        SKY.epoch(n, SKY.origin_m + SKY.axes[1] * 2 * (n - 20), np.zeros(10), SKY.axes[1] * 2, np.zeros(10))
        for n in range(20)
    ]
    return moving + [one.select(np.array([2, 7])) for one in epochs(range(20, 110))]


def test_a_velocity_that_nothing_checks_does_not_run_away(monkeypatch):
    held = run(stopping_under_two_satellites(), {})[-1].fix
    monkeypatch.setattr(Standstill, "hold", lambda _, __, updated, *___: updated)
    free = run(stopping_under_two_satellites(), {})[-1].fix
    assert np.hypot(*enu_m(held)[:2]) < min(np.hypot(*enu_m(free)[:2]) / 3, held.hpl_m)


@pytest.mark.parametrize(("strays_m", "tight"), [(0.2, True), (40.0, False)])
def test_only_a_clock_that_follows_the_drift_is_held_with_few_satellites(strays_m, tight):
    clock = CodeClock()
    for _ in range(100):
        clock.observe(strays_m, 9, 1.0, knows_path=False)
    assert clock.walk_m2ps == LOOSE_CLOCK_M2PS
    clock.observe(0.0, 2, 1.0, knows_path=False)
    assert clock.walk_m2ps < 1 if tight else clock.walk_m2ps == LOOSE_CLOCK_M2PS


def test_the_state_of_a_glonass_satellite_that_has_set_passes_to_a_new_one():
    def seen(time_s, *names):
        ids = np.array([signals.signal_id(name, "1C") for name in names])
        return dataclasses.replace(epochs([0])[0].select(np.arange(len(ids))), time_s=time_s, signal_id=ids)

    biases, kalman = SatelliteBiases(), KalmanFilter(np.zeros(20), np.ones(20))

    def step(epoch):
        """The states that begin anew."""
        biases.assign(epoch, kalman)
        kalman.predict([biases.dynamics(1.0)])
        return np.flatnonzero(kalman.transition.diagonal() == 0).tolist()

    assert step(seen(0, "G01", "R01", "R02")) == [20, 21]
    assert step(seen(100, "R02", "R03")) == [22]
    assert step(seen(900, "R02", "R03", "R04")) == [20]
    assert biases.columns == [21, 22, 20]
    assert len(kalman.state) == 23


def test_two_large_doppler_faults_at_once_are_both_found():
    last = run(epochs(range(4)) + epochs(range(4, 10), rate_mps=errors(s3=2, s8=-1.5)), {})[-1]
    assert flagged(last.mask.p_fault_doppler > 0.5) == [3, 8]
    assert np.abs(last.fix.velocity_enu_mps).max() < 0.2
