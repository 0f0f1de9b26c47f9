"""The first stage: raw measurements and subframes in, epochs out."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable

from gnss_mask.formats.subframes import SubframeDecoder
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.epoch import Epoch, RawEpoch
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.time import DAY_S, WEEK_S
from gnss_mask.gnss.timeline import Order, Timeline
from gnss_mask.observation.epoch_builder import EpochBuilder, SignalParameters
from gnss_mask.parameters import Settings

_MAX_WAITING_SUBFRAMES = 4096
_LOOP_TOLERANCE_S = 2.0
_LAST_WEEK = 8192


class Observer:
    """Keeps the navigation data and the order of time. It is the core of observation_node."""

    def __init__(self, settings: Settings, navigation: Iterable[NavRecord] = ()) -> None:
        self._parameters = settings.get(SignalParameters)
        self._given = list(navigation)
        self._waiting: deque[Subframe] = deque(maxlen=_MAX_WAITING_SUBFRAMES)
        self._timeline = Timeline()
        self._first_s = math.nan
        self.n_untimed = 0  # epochs from before the receiver knew the week
        self.n_late = self.n_subframes = 0
        self.census_total: Counter[str] = Counter()  # the fields of `Census`, over all epochs
        self._forget_everything()

    def _forget_everything(self) -> None:
        self.navigation = Navigation(self._given)
        self._decoder = SubframeDecoder()
        self.builder = EpochBuilder(self._parameters, self.navigation)

    def add_subframe(self, subframe: Subframe) -> None:
        """A subframe has no date, so it waits for the next epoch to lend it one."""
        self._waiting.append(subframe)
        self.n_subframes += 1

    def observe(self, raw: RawEpoch) -> Epoch | None:
        """None for an epoch that has no valid time or comes too late."""
        if not WEEK_S <= raw.time_s < _LAST_WEEK * WEEK_S:
            self.n_untimed += 1
            return None
        order = self._timeline.advance(raw.time_s)
        if order is Order.LATE:
            self.n_late += 1
            return None
        if math.isnan(self._first_s):
            self._first_s = raw.time_s
        elif order is Order.RESTART and abs(raw.time_s - self._first_s) < _LOOP_TOLERANCE_S:
            self._forget_everything()  # so that every pass of a looping bag gives the same track
        elif order is Order.RESTART:
            self.builder = EpochBuilder(self._parameters, self.navigation)

        while self._waiting:
            for record in self._decoder.decode(self._waiting.popleft(), raw.time_s, raw.leap_s):
                self.navigation.add(record)
                if order is Order.NEXT:
                    self.navigation.forget_before(raw.time_s - DAY_S)
        epoch = self.builder.build(raw)
        self.census_total.update(vars(self.builder.census))
        return epoch
