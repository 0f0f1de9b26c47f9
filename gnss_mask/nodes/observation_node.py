"""Raw measurements and subframes in, observations out."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from std_msgs.msg import Header

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.ephemeris_cache import default_cache_path, load_cache, save_cache
from gnss_mask.formats.logs import read_navigation
from gnss_mask.formats.ubx.raw import Rawx
from gnss_mask.gnss.ephemeris import Subframe
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.time import to_unix
from gnss_mask.nodes import ros_parameters
from gnss_mask.nodes.base import Pulse, StageNode
from gnss_mask.nodes.conditions import Condition, Finding
from gnss_mask.nodes.filtered import FilteredStream
from gnss_mask.nodes.sources import SOURCES, Record
from gnss_mask.nodes.transport import make
from gnss_mask.observation.epoch_builder import SignalParameters
from gnss_mask.observation.observer import Observer
from gnss_mask.ros import messages
from gnss_mask.ros.node_parameters import EphemerisParameters, InputParameters, NodeParameters, PortParameters

_CACHE_PERIOD_S = 20.0
_MIN_SIGNALS = 4


class ObservationNode(StageNode):
    def __init__(self) -> None:
        super().__init__("observation_node")
        groups = [NodeParameters, InputParameters, PortParameters, EphemerisParameters, SignalParameters]
        ros_parameters.declare(self, self.settings, groups, writable=False)
        self._options = self.settings.get(NodeParameters)
        ephemeris = self.settings.get(EphemerisParameters)
        self._cache_path = None
        navigation = []
        if ephemeris.use_cache:
            self._cache_path = Path(ephemeris.cache_path or default_cache_path()).expanduser()
            navigation = load_cache(self._cache_path)
            self.every(_CACHE_PERIOD_S, self._save_cache)
        navigation += read_navigation([Path(path).expanduser() for path in ephemeris.paths])
        self._observer = Observer(self.settings, navigation)
        self._saved_revision = self._observer.navigation.revision

        self._raw, self._subframes = Pulse(), Pulse()
        self._has_time = False
        self._n_signals = 0
        self._observations = self.advertise(messages.OBSERVATIONS, "observations")
        self._filtered = (
            FilteredStream(self, self._options.driver) if self._options.publish_filtered else None
        )
        self._source = SOURCES[self._options.driver](self, self._on_record)

    def _on_record(self, record: Record) -> None:
        if isinstance(record, Subframe):
            self._subframes.beat()
            self._observer.add_subframe(record)
            if self._filtered:
                self._filtered.add_subframe(record)
            return
        arrival = self.get_clock().now()
        self._raw.beat()
        n_untimed = self._observer.n_untimed
        epoch = self._observer.observe(record.to_epoch() if isinstance(record, Rawx) else record)
        self._has_time = self._observer.n_untimed == n_untimed
        if epoch is None:
            if self._has_time:
                self.fault(Condition.LATE_EPOCH)
            return
        self._n_signals = len(epoch)
        stamp = _gnss_stamp(epoch) if self._options.stamp == "gnss" else arrival.to_msg()
        header = Header(stamp=stamp, frame_id=self._options.frame_id)
        self._observations.publish(messages.observations_message(make, header, epoch))
        if self._filtered:
            self._filtered.add(header, record, epoch)

    def _save_cache(self) -> None:
        navigation = self._observer.navigation
        if self._cache_path and navigation.revision != self._saved_revision:
            try:
                save_cache(self._cache_path, list(navigation))
                self._saved_revision = navigation.revision
            except (OSError, GnssMaskError) as error:
                self.fault(Condition.CACHE_UNWRITABLE, str(error))

    def close(self) -> None:
        self._source.close()
        self._save_cache()

    def state(self) -> Finding:
        if not self._raw.alive:
            return self._source.why_silent()
        if not self._has_time:
            return Condition.NO_TIME, ""
        if self._n_signals < _MIN_SIGNALS:
            return self._why_few_signals(), ""
        if self._options.stamp == "arrival" and not self.get_clock().now().nanoseconds:
            return Condition.NO_CLOCK, ""
        trouble = self._source.trouble()
        return Condition.PORT_TROUBLE if trouble else Condition.RUNNING, trouble

    def _why_few_signals(self) -> Condition:
        census = self._observer.builder.census
        without_orbit = census.no_ephemeris + census.stale
        if not without_orbit or census.usable + without_orbit < _MIN_SIGNALS:
            return Condition.FEW_SIGNALS
        if self._subframes.count:
            return Condition.NO_EPHEMERIS
        return Condition.STALE_EPHEMERIS if census.stale else Condition.NO_SUBFRAMES

    def figures(self) -> dict[str, object]:
        return {
            "epochs": self._raw.count,
            "subframes": self._subframes.count,
            "untimed_epochs": self._observer.n_untimed,
            "late_epochs": self._observer.n_late,
            "subscribers": self._observations.get_subscription_count(),
            **dataclasses.asdict(self._observer.builder.census),
            "signals": self._n_signals,
        }


def _gnss_stamp(epoch: Epoch) -> object:
    return messages.time_message(make, to_unix(epoch.time_s, epoch.leap_s))
