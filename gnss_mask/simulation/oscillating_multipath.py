"""Reflections that beat with the direct signals, as on the rooftop and the walk of the `cmc` paper.

That paper has recordings only. Here the sky is open, and each satellite has a reflector that comes and goes.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ, LIGHT_MPS, Floats
from gnss_mask.simulation.canyon import Step, simulate_drive
from gnss_mask.simulation.city import Paths
from gnss_mask.simulation.multipath import distort
from gnss_mask.simulation.scenario import Scenario

_PEAK_STRENGTH = (0.4, 0.7)  # of the reflection's amplitude, over the direct signal's
_DETOUR_M = (10.0, 40.0)
_STATIC_BEAT_S, _MOVING_BEAT_S = (60.0, 240.0), (5.0, 20.0)  # on L1
_BEATS_A_VISIT = (8.0, 16.0)  # a reflector is there for half of this cycle
_N_SATS = 256


def oscillating_multipath(scenario: Scenario) -> Iterator[Step]:
    """The scenario's drive without its walls. Code, carrier, Doppler and C/N0 all follow from one echo."""
    rng = np.random.default_rng(scenario.seed)
    beat_range_s = _STATIC_BEAT_S if scenario.motion == "static" else _MOVING_BEAT_S
    ranges = _PEAK_STRENGTH, _DETOUR_M, beat_range_s, _BEATS_A_VISIT, (0, 1)
    reflectors = np.array([rng.uniform(low, high, _N_SATS) for low, high in ranges])
    for step in simulate_drive(dataclasses.replace(scenario, wall_height_m=0.0)):
        sat = signals.sat_of(step.raw.signal_id)
        yield _reflected(
            step, reflectors[:, (sat + (sat >> 8) * 64) % _N_SATS], step.raw.time_s - scenario.start_s
        )


def _reflected(step: Step, reflectors: Floats, elapsed_s: float) -> Step:
    raw, (peak, detour_m, beat_s, beats_a_visit, start) = step.raw, reflectors
    frequency_hz = list(map(signals.frequency_hz, raw.signal_id.tolist(), raw.glonass_channel.tolist()))
    wavelength_m, zeros = LIGHT_MPS / np.array(frequency_hz), np.zeros(len(raw))
    strength = peak * np.maximum(np.sin(math.tau * (elapsed_s / (beat_s * beats_a_visit) + start)), 1e-6)
    paths = Paths(np.ones(len(raw), bool), -20 * np.log10(strength), detour_m, np.zeros((len(raw), 3)))
    growth_mps = LIGHT_MPS / L1_HZ / beat_s
    echo, soon = (distort(paths, zeros, growth_mps * (elapsed_s + dt), wavelength_m) for dt in (0, 0.01))
    rate_mps = (soon.carrier_m - echo.carrier_m) / 0.01
    return dataclasses.replace(
        step,
        raw=dataclasses.replace(
            raw,
            pseudorange_m=raw.pseudorange_m + echo.code_m,
            carrier_cycles=raw.carrier_cycles + echo.carrier_m / wavelength_m,
            doppler_hz=raw.doppler_hz - rate_mps / wavelength_m,
            cn0_dbhz=(raw.cn0_dbhz + echo.gain_db).round(),
        ),
        labels=dataclasses.replace(step.labels, code_error_m=echo.code_m, rate_error_mps=rate_mps),
    )
