import numpy as np
import pytest

from gnss_mask.filtering.faults.divergence import MajorityWatchdog, PrintedWatchdog
from gnss_mask.filtering.gnss_filter import GnssFilter
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.records.mask import Mask
from gnss_mask.simulation.fixed_sky import FixedSky
from test.ringed_sky import SKY, enu_m, epochs, run


def alarms(watchdog, seconds, off_m, n_satellites=14, n_trusted=2):
    """For a filter that stays `off_m` from where faultless codes put the antenna."""
    order = np.arange(n_satellites)
    sky = FixedSky(SKY.origin_m, 0.3 + 0.4 * (order % 3), order * 2.4)
    stream = [sky.epoch(second, sky.origin_m + off_m * sky.axes[0], 0.0 * order) for second in seconds]
    gnss = GnssFilter(MotionParameters(), stream[0])
    raised = []
    for epoch in stream:
        gnss.predict(epoch)
        raised.append(watchdog.has_diverged(gnss, Mask.of(epoch), Mask.of(epoch, masked=order >= n_trusted)))
    return raised


def test_the_printed_rule_needs_distance_and_satellites_or_silence():
    assert alarms(PrintedWatchdog(), [0], 55) == [True]
    assert alarms(PrintedWatchdog(), [0], 45) == [False]
    assert alarms(PrintedWatchdog(), [0], 55, n_satellites=12) == [False]
    assert alarms(PrintedWatchdog(), [0, 1, 3], 0) == [False, False, True]


def test_the_working_rule_needs_a_lasting_majority():
    assert alarms(MajorityWatchdog(), range(5), 30, n_satellites=7) == [False] * 4 + [True]
    assert not any(alarms(MajorityWatchdog(), range(6), 30, n_trusted=8))
    assert not any(alarms(MajorityWatchdog(), range(6), 10))


@pytest.mark.parametrize("east_m", [40, 300])
@pytest.mark.parametrize(
    "values",
    [
        {"detector": "gibbs"},
        {"detector": "pf"},
        {"detector": "ekf_fde"},
        {"detector": "none", "estimator": "pf"},
    ],
    ids=str,
)
def test_a_filter_locked_on_the_wrong_place_comes_back(values, east_m):
    results = run(epochs(range(10), east_m=east_m) + epochs(range(10, 22)), values)
    assert np.linalg.norm(enu_m(results[-1].fix)) < 5
