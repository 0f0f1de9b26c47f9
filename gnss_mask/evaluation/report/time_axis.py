"""The report's time axis, cut into a bounded number of columns so that the file's size is bounded too."""

from __future__ import annotations

import numpy as np

from gnss_mask.evaluation.run import Run
from gnss_mask.gnss.constants import Bools, Floats, Ints

MAX_COLUMNS = 7200
_MAX_GAP_S = 300.0  # a longer one is drawn this long, so that logs hours apart stay readable
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)


class TimeAxis:
    """A column holds one epoch, or in a long run several."""

    def __init__(self, run: Run) -> None:
        self._run = run
        slots = np.clip(np.round(np.minimum(np.diff(run.time_s), _MAX_GAP_S) / run.step_s), 1, None)
        slot = np.append(0, slots.cumsum()).astype(int)
        per_column = slot[-1] // MAX_COLUMNS + 1
        self.column_of_epoch = slot // per_column
        self.n_columns = int(self.column_of_epoch[-1]) + 1
        n_slots = self.n_columns * per_column
        self._span_s = n_slots * run.step_s
        self._knots = (
            np.append(run.time_s, run.time_s[-1] + run.step_s),
            np.append(slot, slot[-1] + 1) / n_slots,
        )
        self._firsts = np.flatnonzero(np.diff(self.column_of_epoch, prepend=-1))
        self.columns = self.column_of_epoch[self._firsts]  # those that hold an epoch
        self.x = (self.columns + 0.5) / self.n_columns

    def share(self, time_s: Floats | float) -> Floats:
        """From 0 at the left to 1 at the right."""
        return np.interp(time_s, *self._knots)

    def peaks(self, values: Floats) -> Floats:
        """The largest of each of `columns`, so that no spike is lost."""
        return np.fmax.reduceat(values, self._firsts)

    def means(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts) / np.diff(self._firsts, append=len(values))

    def worst_epochs(self, values: Floats) -> Ints:
        """For each of `columns`, the epoch at which `values` peaks."""
        return np.lexsort((-values, self.column_of_epoch))[self._firsts]

    def breaks(self, known: Bools) -> Bools:
        """Which `known` columns follow an unusual pause. Truth at a lower rate than the log's is none."""
        steps = np.diff(self.columns[known], prepend=-1)
        return steps > 2.5 * np.median(steps) if len(steps) else steps > 0

    def ticks_s(self, n: int) -> Floats:
        """At most about `n` round UTC times, leaving out those inside a shortened gap."""
        step_s = next((step for step in _TICK_STEPS_S if self._span_s / step <= n), _TICK_STEPS_S[-1])
        time_s, leap_s = self._run.time_s, self._run.leap_s
        ticks_s = []
        for part_s in np.split(time_s, np.flatnonzero(np.diff(time_s) > _MAX_GAP_S) + 1):
            first_s = np.ceil((part_s[0] - leap_s) / step_s) * step_s + leap_s
            ticks_s.append(np.arange(first_s, part_s[-1], step_s))
        return np.concatenate(ticks_s)
