"""The block of the receiver's code delays, one for each system and band."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gnss_mask.filtering.kalman.filter import Dynamics, KalmanFilter
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.operands import ONE
from gnss_mask.records.epoch import Epoch

BAND_STD_M = 10.0  # receivers differ by some metres; the first stage has removed larger offsets
_WALK_M2PS = 0.015**2  # about a metre in an hour, as with temperature


class BandDelays:
    """Each delay is a slow random walk, and adds to the codes of its band."""

    def __init__(self) -> None:
        self._bands: Ints = np.zeros(0, np.int64)  # sorted
        self._band_states: Ints = np.zeros(0, np.int64)
        self.states: tuple[int, ...] = ()
        self.columns: Ints = np.zeros(0, np.int64)  # the state of each signal of the epoch

    def assign(self, epoch: Epoch, kalman: KalmanFilter) -> None:
        """Set `columns`, and ask the filter for a state for each band that is new."""
        bands = signals.band_of(epoch.signal_id)
        index, found = signals.match(self._bands, bands)
        if np.count_nonzero(found) < len(found):
            new = np.unique(bands[~found])
            added = kalman.add_states(np.zeros(len(new)), np.full(len(new), BAND_STD_M**2))
            self.states += tuple(added)
            self._bands, order = np.unique(np.concatenate([self._bands, new]), return_index=True)
            self._band_states = np.concatenate([self._band_states, added])[order]
            index = self._bands.searchsorted(bands)
        self.columns = self._band_states[index]

    def dynamics(self, step_s: float) -> Dynamics:
        return delay_walk(self.states, step_s)

    def fill_code_columns(self, design: Floats, epoch: Epoch) -> None:
        design[np.arange(len(epoch)), self.columns] = ONE


@lru_cache(maxsize=64)
def delay_walk(states: tuple[int, ...], step_s: float) -> Dynamics:
    """For any delays inside the receiver."""
    return Dynamics(states, np.eye(len(states)), np.eye(len(states)) * (_WALK_M2PS * step_s))
