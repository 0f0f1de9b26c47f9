"""Faults of the receiver and its signals, as functions on a log's records, whether simulated or recorded."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MPS, Bools, Floats, Ints
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.records.epoch import LOST_LOCK, Epoch, RawEpoch
from gnss_mask.simulation.window import Window

Log = Iterable[RawEpoch | Subframe]


def interrupted(
    records: Log,
    gap: Window,
    few_s: float,
    n_few: int,
    rng: np.random.Generator,
    *,
    error_ms: float = 1.0,
    error_hz: float = 0.0,
    clock_step_s: float = 0.0,
) -> Iterator[RawEpoch | Subframe]:
    """No epoch in the gap, then for `few_s` only `n_few` satellites, picked at random, and one is false.

    Its code is off by `error_ms`, and its Doppler by `error_hz`. Every carrier has lost its lock. After a
    restart the receiver's clock has also stepped, in the time tags and the codes alike.
    """
    few: Ints | None = None
    back_s: dict[int, float] = {}  # when each signal was first seen again
    for raw in records:
        if not isinstance(raw, RawEpoch) or raw.time_s < gap.start_s:
            yield raw
            continue
        if raw.time_s in gap:
            continue
        is_false = np.zeros(len(raw), bool)
        if raw.time_s < gap.end_s + few_s and len(raw):
            few = _some_signals(raw, n_few, rng) if few is None else few
            raw = raw.select(np.isin(raw.signal_id, few))
            is_false = raw.signal_id == few[-1]
        first_s = np.array([back_s.setdefault(one, raw.time_s) for one in raw.signal_id.tolist()])
        yield replace(
            _relocked(raw, np.ones(len(raw), bool), raw.time_s - first_s),
            time_s=raw.time_s + clock_step_s,
            pseudorange_m=raw.pseudorange_m + LIGHT_MPS * (clock_step_s + 1e-3 * error_ms * is_false),
            doppler_hz=raw.doppler_hz + error_hz * is_false,
            carrier_cycles=np.where(is_false, np.nan, raw.carrier_cycles),
        )


def displaced(
    records: Log,
    window: Window,
    system: str,
    offset_m: Floats,
    position_at: Callable[[float], Floats],
    navigation: Iterable[NavRecord] = (),
) -> Iterator[RawEpoch | Subframe]:
    """One system's code, carrier and Doppler are those of a place `offset_m` away, as under a repeater.

    `position_at` gives the antenna for a time; both are ECEF. The system loses its locks at both changes.
    """
    observer = Observer(Settings(), navigation)  # only to learn where the satellites are
    was_displaced, changed_s = False, -np.inf
    for raw in records:
        if not isinstance(raw, RawEpoch):
            observer.add_subframe(raw)
            yield raw
            continue
        epoch = observer.observe(raw) if raw.time_s < window.end_s else None
        if (raw.time_s in window) != was_displaced:
            was_displaced, changed_s = not was_displaced, raw.time_s
        if was_displaced and epoch is not None:
            raw = _moved(raw, epoch, system, position_at(raw.time_s), offset_m)
        yield _relocked(raw, _is_of(raw, system), np.full(len(raw), raw.time_s - changed_s))


def without(records: Log, *, doppler: bool = False, carrier: bool = False) -> Iterator[RawEpoch | Subframe]:
    """A receiver that does not report the one or the other."""
    for raw in records:
        if isinstance(raw, RawEpoch) and doppler:
            raw = replace(raw, doppler_hz=np.full(len(raw), np.nan))
        if isinstance(raw, RawEpoch) and carrier:
            raw = replace(raw, carrier_cycles=np.full(len(raw), np.nan))
        yield raw


def _is_of(raw: RawEpoch, system: str) -> Bools:
    return signals.system_of(raw.signal_id) == ord(system)


def _some_signals(raw: RawEpoch, n_satellites: int, rng: np.random.Generator) -> Ints:
    """One signal of each."""
    ids = rng.permutation(raw.signal_id)
    _, first = np.unique(signals.sat_of(ids), return_index=True)
    return ids[np.sort(first)[:n_satellites]]


def _relocked(raw: RawEpoch, which: Bools, since_s: Floats) -> RawEpoch:
    return replace(
        raw,
        carrier_flags=raw.carrier_flags | LOST_LOCK * (which & (since_s == 0)),
        lock_time_s=np.where(which, np.minimum(raw.lock_time_s, since_s), raw.lock_time_s),
    )


def _moved(raw: RawEpoch, epoch: Epoch, system: str, position_m: Floats, offset_m: Floats) -> RawEpoch:
    """The system's signals that the epoch lacks cannot be moved, and are left out."""
    raw = raw.select(~_is_of(raw, system) | np.isin(raw.signal_id, epoch.signal_id))
    moves = _is_of(raw, system)
    rows = epoch.signal_id.searchsorted(raw.signal_id[moves])
    lines_m = epoch.sat_position_m[rows] - np.array([position_m, position_m + offset_m])[:, None]
    ranges_m = np.linalg.norm(lines_m, axis=2)
    rates_mps = (lines_m * epoch.sat_velocity_mps[rows]).sum(axis=2) / ranges_m
    code_m, carrier, doppler_hz = raw.pseudorange_m.copy(), raw.carrier_cycles.copy(), raw.doppler_hz.copy()
    code_m[moves] += ranges_m[1] - ranges_m[0]
    carrier[moves] += (ranges_m[1] - ranges_m[0]) / epoch.wavelength_m[rows]
    doppler_hz[moves] -= (rates_mps[1] - rates_mps[0]) / epoch.wavelength_m[rows]
    return replace(raw, pseudorange_m=code_m, carrier_cycles=carrier, doppler_hz=doppler_hz)
