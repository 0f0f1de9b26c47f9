import numpy as np

from gnss_mask.readers.merge import merge
from gnss_mask.records.epoch import SignalTable
from gnss_mask.records.samples import Arrival

T = 1e9


def shown(records):
    return [one.time_s - T if isinstance(one, SignalTable) else one for one in records]


def epochs(*times_s):
    return [SignalTable(T + time_s, np.zeros(0, int)) for time_s in times_s]


def test_aids_in_gps_time_come_before_their_epoch_and_end_with_the_log():
    streams = [[(T + 0.5, "a"), (T + 2, "c"), (T + 2.1, "d")], [(T + 1.5, "b")]]
    assert shown(merge(["subframe", *epochs(1, 2)], streams)) == ["subframe", "a", 1, "b", "c", 2]


def test_recorded_aids_go_by_arrival_and_outlast_the_log():
    merged = merge([Arrival(7), *epochs(1)], by_arrival=[[(6, "a"), (8, "b")]])
    assert shown(merged) == ["a", Arrival(7), 1, "b"]


def test_an_epoch_with_a_wrong_date_does_not_use_up_the_aids():
    aids = [(T + time_s, name) for time_s, name in enumerate("abcd", 1)]
    assert shown(merge(epochs(1, 86_402, 3, 4), [aids])) == ["a", 1, "b", "c", 86_402, 3, "d", 4]
