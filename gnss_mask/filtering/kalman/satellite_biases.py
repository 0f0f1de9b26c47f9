"""The block of the GLONASS satellites' code biases.

Each sends on its own frequency, which the receiver delays by its own few metres. That never averages out.
"""

from __future__ import annotations

import numpy as np

from gnss_mask.filtering.kalman.band_delays import delay_walk
from gnss_mask.filtering.kalman.filter import Dynamics, KalmanFilter
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.records.epoch import Epoch

BIAS_STD_M = 3.0  # tuned on berlin, whose receiver has GPS and GLONASS only
_GONE_S = 600.0  # a satellite unseen for so long has set, and is not just behind a house


class SatelliteBiases:
    """Each bias is a slow random walk, and adds to its satellite's codes.

    The state of a satellite that has set passes to the next that rises, so the filter does not keep growing.
    """

    def __init__(self) -> None:
        self._state_of: dict[int, int] = {}
        self._seen_s: dict[int, float] = {}
        self._rows: Ints = np.zeros(0, np.int64)
        self._fresh: list[int] = []  # states that begin anew in this step
        self.states: tuple[int, ...] = ()
        self.columns: list[int] = []  # the state of each GLONASS signal of the epoch

    def assign(self, epoch: Epoch, kalman: KalmanFilter) -> None:
        """Set `columns`, and ask the filter for more states if need be."""
        (self._rows,) = (signals.system_of(epoch.signal_id) == signals.GLONASS).nonzero()
        sats, self._fresh = signals.sat_of(epoch.signal_id[self._rows]).tolist(), []
        self._seen_s.update(dict.fromkeys(sats, epoch.time_s))
        for sat in sats:
            if sat in self._state_of:
                continue
            oldest = min(self._seen_s, key=self._seen_s.__getitem__)
            if epoch.time_s - self._seen_s[oldest] > _GONE_S:
                del self._seen_s[oldest]
                self._state_of[sat] = self._state_of.pop(oldest)
            else:
                (self._state_of[sat],) = kalman.add_states(np.zeros(1), np.zeros(1))
                self.states += (self._state_of[sat],)
            self._fresh.append(self._state_of[sat])
        self.columns = [self._state_of[sat] for sat in sats]

    def dynamics(self, step_s: float) -> Dynamics:
        walk = delay_walk(self.states, step_s)
        if not self._fresh:
            return walk
        fresh = np.diag(np.isin(self.states, self._fresh))
        return Dynamics(self.states, walk.transition * ~fresh, np.where(fresh, BIAS_STD_M**2, walk.noise))

    def fill_code_columns(self, design: Floats, epoch: Epoch) -> None:
        if self.columns:
            design[self._rows, self.columns] = 1.0
