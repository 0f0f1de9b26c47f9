"""A state for each GLONASS satellite's range error.

Each sends on its own frequency, which the receiver delays by its own few metres. That never averages out.
"""

from __future__ import annotations

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Ints
from gnss_mask.records.epoch import Epoch

BIAS_STD_M = 3.0
_GONE_S = 600.0


class SatelliteBiases:
    """Says which state belongs to which signal. That of a satellite long gone passes to a new one."""

    def __init__(self) -> None:
        self.column_of: dict[int, int] = {}
        self._seen_s: dict[int, float] = {}
        self.rows: Ints = np.zeros(0, np.int64)
        self.columns: list[int] = []

    def assign(self, epoch: Epoch, n_states: int) -> list[int]:
        """Set `rows` and `columns`. Return the states that begin anew; those from `n_states` on are extra."""
        (self.rows,) = (signals.system_of(epoch.signal_id) == signals.GLONASS).nonzero()
        sats, fresh = signals.sat_of(epoch.signal_id[self.rows]).tolist(), []
        self._seen_s.update(dict.fromkeys(sats, epoch.time_s))
        for sat in sats:
            if sat in self.column_of:
                continue
            oldest = min(self._seen_s, key=self._seen_s.__getitem__)
            if epoch.time_s - self._seen_s[oldest] > _GONE_S:
                del self._seen_s[oldest]
                self.column_of[sat] = self.column_of.pop(oldest)
            else:
                self.column_of[sat], n_states = n_states, n_states + 1
            fresh.append(self.column_of[sat])
        self.columns = [self.column_of[sat] for sat in sats]
        return fresh
