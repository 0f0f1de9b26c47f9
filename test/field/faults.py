"""What receivers and drivers really do, as alterations of a simulated drive.

A fault takes the drive's raw epochs and returns others. Most last from START_S to END_S.
"""

import dataclasses

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MPS
from gnss_mask.gnss.time import WEEK_S

START_S, END_S = 12, 22
FAULTS = {}


def fault(function):
    FAULTS[function.__name__] = function
    return function


def each_epoch(alter):
    """A fault from a function of one epoch and a random generator."""

    def apply(raws):
        rng = np.random.default_rng(0)
        return [alter(raw, rng) if START_S <= index < END_S else raw for index, raw in enumerate(raws)]

    FAULTS[alter.__name__] = apply
    return apply


def with_clock_step(raw, step_s, tag=True):
    channel = np.nan_to_num(raw.glonass_channel)
    frequency_hz = np.array([*map(signals.frequency_hz, raw.signal_id.tolist(), channel)])
    return dataclasses.replace(
        raw,
        time_s=raw.time_s + step_s * tag,
        pseudorange_m=raw.pseudorange_m + step_s * LIGHT_MPS,
        carrier_cycles=raw.carrier_cycles + step_s * frequency_hz,
    )


def strongest_satellite(raws):
    return signals.sat_of(raws[START_S].signal_id)[raws[START_S].cn0_dbhz.argmax()]


@fault
def clock_jumps_of_milliseconds(raws):
    return [
        with_clock_step(raw, 0.001 * (i >= START_S) - 0.007 * (i >= END_S - 1)) for i, raw in enumerate(raws)
    ]


@fault
def clock_jump_in_the_code_alone(raws):
    return [
        dataclasses.replace(with_clock_step(raw, 0.001 * (i >= START_S)), carrier_cycles=raw.carrier_cycles)
        for i, raw in enumerate(raws)
    ]


@fault
def clock_jump_of_microseconds(raws):
    return [with_clock_step(raw, 7e-6 * (i >= START_S)) for i, raw in enumerate(raws)]


@fault
def tag_steps_but_ranges_do_not(raws):
    return [
        dataclasses.replace(raw, time_s=raw.time_s + 0.001 * (i >= START_S)) for i, raw in enumerate(raws)
    ]


@fault
def week_zero_after_a_cold_start(raws):
    return [dataclasses.replace(raw, time_s=raw.time_s % WEEK_S) for raw in raws[:END_S]] + raws[END_S:]


@fault
def one_wild_time_tag(raws):
    return [
        *raws[:START_S],
        dataclasses.replace(raws[START_S], time_s=raws[0].time_s + 3e6),
        *raws[START_S + 1 :],
    ]


@fault
def leap_seconds_unknown(raws):
    return [dataclasses.replace(raw, leap_s=None) for raw in raws]


@fault
def epochs_repeated_and_swapped(raws):
    middle = [raws[i + offset] for i in range(START_S, END_S, 2) for offset in (1, 0, 1)]
    return raws[:START_S] + middle + raws[END_S:]


@fault
def one_satellite_wrong_by_kilometres(raws):
    sat = strongest_satellite(raws)
    return [
        dataclasses.replace(
            raw,
            pseudorange_m=raw.pseudorange_m
            + 4000.0 * (signals.sat_of(raw.signal_id) == sat) * (i >= START_S),
        )
        for i, raw in enumerate(raws)
    ]


@fault
def one_satellite_wrong_from_the_start(raws):
    sat = strongest_satellite(raws)
    return [
        dataclasses.replace(
            raw, pseudorange_m=raw.pseudorange_m - 3e5 * (signals.sat_of(raw.signal_id) == sat)
        )
        for raw in raws
    ]


@each_epoch
def invalid_values(raw, rng):
    def spoil(values):
        spoilt = rng.random(len(raw)) < 0.25
        return np.where(spoilt, rng.choice([np.nan, np.inf, -np.inf, 0.0, -1e30, 1e300], len(raw)), values)

    names = ("pseudorange_m", "carrier_cycles", "doppler_hz", "cn0_dbhz", "lock_time_s", "pseudorange_std_m")
    return dataclasses.replace(raw, **{name: spoil(getattr(raw, name)) for name in names})


@each_epoch
def duplicates_and_unknown_signals(raw, rng):
    twice = raw.select(np.tile(np.arange(len(raw)), 2))
    strangers = [("R255", "1C"), ("S20", "1C"), ("I03", "5A"), ("G05", "9Z"), ("G99", "1C")]
    ids = twice.signal_id.copy()
    ids[-len(strangers) :] = [signals.signal_id(*name) for name in strangers]
    return dataclasses.replace(twice, signal_id=ids)


@each_epoch
def no_signals(raw, rng):
    return raw.select(np.zeros(0, int))


@each_epoch
def one_to_three_signals(raw, rng):
    return raw.select(np.argsort(-raw.cn0_dbhz)[: rng.integers(1, 4)])


@each_epoch
def one_wild_doppler(raw, rng):
    return dataclasses.replace(raw, doppler_hz=raw.doppler_hz + 900.0 * (raw.cn0_dbhz == raw.cn0_dbhz.max()))


@each_epoch
def most_signals_reflected(raw, rng):
    reflected = raw.signal_id >> 16 & 3 != 0
    delay_m = 20.0 + (raw.signal_id >> 16) * 37 % 80
    return dataclasses.replace(
        raw,
        pseudorange_m=raw.pseudorange_m + delay_m * reflected,
        cn0_dbhz=raw.cn0_dbhz - 8 * reflected,
        carrier_cycles=np.where(reflected, np.nan, raw.carrier_cycles),
    )
