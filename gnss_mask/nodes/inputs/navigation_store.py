"""Navigation data that does not come from the receiver: the cache, files, and a recording's own topic."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from std_msgs.msg import Header

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.ephemeris_cache import default_cache_path, load_cache, save_cache
from gnss_mask.nodes.runtime.conditions import Condition
from gnss_mask.nodes.runtime.stage_node import StageNode
from gnss_mask.nodes.runtime.transport import FROM_LATCHES, LATCHED, make
from gnss_mask.observation.observer import Observer
from gnss_mask.readers.logs import read_navigation
from gnss_mask.ros.ephemeris_messages import EPHEMERIDES, ephemerides_message, read_ephemerides
from gnss_mask.ros.node_parameters import EphemerisParameters

_CACHE_PERIOD_S = 20.0
LATE_RECORDER_S = 10.0


class NavigationStore:
    """Gives the observer what is on disk, and latches that on `ephemerides`, so that a recording holds it.

    It takes what others publish there, which is how a replay starts as warm as the live run did.
    """

    def __init__(self, node: StageNode, observer: Observer) -> None:
        self._node, self._observer = node, observer
        options = node.settings.get(EphemerisParameters)
        self._cache_path = None
        if options.use_cache:
            self._cache_path = Path(options.cache_path or default_cache_path()).expanduser()
            observer.add_navigation(load_cache(self._cache_path))
            node.every(_CACHE_PERIOD_S, self.save)
        observer.add_navigation(read_navigation([Path(path).expanduser() for path in options.paths]))
        self._saved_revision = observer.navigation.revision
        self._started_s = time.monotonic()
        self._output = node.advertise(EPHEMERIDES, "ephemerides", LATCHED)
        self._subscription = node.subscribe(EPHEMERIDES, "ephemerides", self._on_message, FROM_LATCHES)
        self._n_subscribers = 1  # ourselves
        self.n_replayed = 0
        self._publish()
        node.each_second.append(self._serve_late_recorder)

    def take_queued(self) -> None:
        """Before an epoch, which the executor might otherwise put first."""
        self._node.drain(self._subscription)

    def save(self) -> None:
        navigation = self._observer.navigation
        if self._cache_path and navigation.revision != self._saved_revision:
            try:
                save_cache(self._cache_path, list(navigation))
                self._saved_revision = navigation.revision
            except (OSError, GnssMaskError) as error:
                self._node.fault(Condition.CACHE_UNWRITABLE, str(error))

    def _publish(self) -> None:
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._sent = ephemerides_message(make, header, self._observer.navigation)
        self._sent_revision = self._observer.navigation.revision
        self._output.publish(self._sent)

    def _serve_late_recorder(self) -> None:
        """One that starts in the middle of a drive has also missed the subframes so far."""
        n_before, self._n_subscribers = self._n_subscribers, max(self._output.get_subscription_count(), 1)
        is_late = self._n_subscribers > n_before and time.monotonic() - self._started_s > LATE_RECORDER_S
        if is_late and self._observer.navigation.revision != self._sent_revision:
            self._publish()

    def _on_message(self, message: Any) -> None:
        if message.records != self._sent.records:
            records = read_ephemerides(message)
            self._observer.add_navigation(records)
            self.n_replayed += len(records)
