"""The navigation data that a recorded run started with."""

from __future__ import annotations

import logging

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath, split_topic
from gnss_mask.gnss.ephemeris import NavRecord
from gnss_mask.ros.bags.reader import open_bag
from gnss_mask.ros.ephemeris_messages import EPHEMERIDES, read_ephemerides

log = logging.getLogger(__name__)

_START_NS = 5 * 10**9  # later messages repeat the bag's subframes, and would bring them ahead of their time


def read_bag_ephemerides(path: StrPath) -> list[NavRecord]:
    """Nothing for a bag that lacks the topic. Every receiver hears the same orbits, so all are taken."""
    records: list[NavRecord] = []
    with open_bag(split_topic(path)[0], quiet=True) as bag:
        for topic in bag.topics(EPHEMERIDES):
            try:
                messages = list(bag.read({topic: read_ephemerides}))
            except InputError as error:  # the subframes may do without
                log.warning("ignoring %s: %s", topic.name, error)
                continue
            records += [
                one for time_ns, sent in messages if time_ns - messages[0][0] < _START_NS for one in sent
            ]
    return records
