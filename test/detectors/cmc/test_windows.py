import numpy as np
import pytest

from gnss_mask.detectors.cmc.windows import CumulativeAverage, HeldPeak, SimpleAverage

KEY = np.array([7])


def follow(series, values, step_s=1.0):
    return [series.update(k * step_s, KEY, np.array([value], float))[0] for k, value in enumerate(values)]


def test_simple_average_on_paper():
    assert follow(SimpleAverage(3), [3, 6, 9, 0, 0, 0]) == pytest.approx([3, 4.5, 6, 5, 3, 0])


def test_cumulative_average_on_paper():
    assert follow(CumulativeAverage(3), [3, 6, 9, 0, 1]) == pytest.approx([3, 4.5, 6, 4, 3])


@pytest.mark.parametrize("rate_hz", [0.2, 1, 5, 25])
def test_windows_are_in_seconds(rate_hz):
    step = np.arange(30 * rate_hz) >= 20 * rate_hz
    assert follow(SimpleAverage(20), step, 1 / rate_hz)[-1] == pytest.approx(0.5, abs=0.01)
    assert follow(CumulativeAverage(20), step, 1 / rate_hz)[-1] == pytest.approx(1 - np.exp(-0.5), abs=0.05)


def test_simple_average_follows_series_that_come_go_and_restart():
    rng, average, history = np.random.default_rng(0), SimpleAverage(8), {key: [] for key in range(12)}
    for time_s in np.cumsum(rng.choice([1, 1, 1, 2, 11], 200)):
        keys = np.flatnonzero(rng.random(12) < 0.4)
        values, restart = rng.normal(size=len(keys)), rng.random(len(keys)) < 0.1
        means = average.update(time_s, keys, values, restart)
        for key, value, anew, mean in zip(keys, values, restart, means, strict=True):
            history[key] = [*([] if anew else history[key]), (time_s, value)]
            assert mean == pytest.approx(np.mean([v for t, v in history[key] if t > time_s - 8]))


def test_silent_series_are_dropped():
    average = SimpleAverage(5)
    for key in range(100):
        average.update(key, np.array([key]), np.ones(1))
    assert len(average._table) <= 14


def test_peak_sinks_and_is_forgotten():
    assert follow(HeldPeak(10, 0.5), [40, 30, 45, 30]) == [40, 39.5, 45, 44.5]
    assert follow(HeldPeak(10, 0.1), [40, 30], step_s=11) == [40, 30]
