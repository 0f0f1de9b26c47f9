"""The positions on a bag's NavSatFix topic."""

from __future__ import annotations

from typing import Any

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath, split_topic
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.time import from_unix
from gnss_mask.ros.bags.reader import Bag, listing, namespace, open_bag
from gnss_mask.ros.bags.salvage import Topic
from gnss_mask.ros.messages import SOLUTION

_NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"


def read_fixes(path: StrPath, *, receiver: bool = False) -> tuple[Floats, Floats, Floats, Floats]:
    """GPS time in seconds, latitude and longitude in degrees and ellipsoidal height in metres, of each fix.

    The topic is the bag's only one, or is named as `BAG:/topic`. With `receiver`, `path` is a log: the
    topic is then the one beside its measurements that is not ours, and the arrays are empty without one.
    """
    file, name = split_topic(path)
    with open_bag(file, quiet=receiver) as bag:
        topics = _receiver_topics(bag, name) if receiver else [_only_topic(bag, name)]
        rows = [
            (from_unix(stamp_s or time_ns / 1e9), *position)
            for time_ns, (stamp_s, position) in bag.read(dict.fromkeys(topics, _stamp_and_position))
            if position
        ]
    time_s, lat_deg, lon_deg, h_ell_m = np.array(rows, float).reshape(-1, 4).T
    return time_s, lat_deg, lon_deg, h_ell_m


def _stamp_and_position(fix: Any) -> tuple[float, tuple[float, ...]]:
    has_fix = fix.status.status >= 0 and abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360
    position = (fix.latitude, fix.longitude, fix.altitude) if has_fix else ()
    return fix.header.stamp.sec + fix.header.stamp.nanosec / 1e9, position


def _only_topic(bag: Bag, name: str) -> Topic:
    topics = [topic for topic in bag.topics(_NAV_SAT_FIX) if not topic.name.endswith("/datum")]
    chosen = [topic for topic in topics if name in ("", topic.name)]
    if len(chosen) > 1:
        raise InputError(f"{bag.path} has fixes on {listing(topics)}; choose one as {bag.path}:/topic")
    if not chosen:
        raise InputError(
            f"{bag.path} has no NavSatFix on {name or 'any topic'}; it has on: {listing(topics)}"
        )
    return chosen[0]


def _receiver_topics(bag: Bag, name: str) -> list[Topic]:
    ours = {namespace(topic) for topic in bag.counts if topic.type == SOLUTION}
    topics = [topic for topic in bag.topics(_NAV_SAT_FIX) if namespace(topic) not in ours]
    near = [topic for topic in topics if topic.name.startswith(name.rpartition("/")[0] + "/")]
    return near if len(near) == 1 else []
