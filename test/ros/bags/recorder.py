"""Bags in the forms that recorders leave them in, written with rosbags alone."""

import sqlite3
from contextlib import closing

from rosbags import rosbag1, rosbag2

from gnss_mask.readers.logs import split_ubx
from gnss_mask.ros.bags.from_ubx import write_driver_bag
from gnss_mask.ros.bags.types import typestore

FORMS = {  # storage, and rosbag2's compression mode or ROS 1's format
    "sqlite3": ("SQLITE3", "NONE"),
    "sqlite3, zstd by file": ("SQLITE3", "FILE"),
    "sqlite3, zstd by message": ("SQLITE3", "MESSAGE"),
    "mcap": ("MCAP", "NONE"),
    "mcap, zstd by chunk": ("MCAP", "STORAGE"),
    "mcap, zstd by file": ("MCAP", "FILE"),
    "ros1": ("ROS1", None),
    "ros1, bz2": ("ROS1", "BZ2"),
    "ros1, lz4": ("ROS1", "LZ4"),
}


def driver_bag(path, ubx, driver="ublox_gps"):
    write_driver_bag(path, split_ubx([ubx], "log"), driver)
    return path


def messages_of(path):
    """Topic, type, time and data."""
    with (rosbag1 if path.suffix == ".bag" else rosbag2).Reader(path) as reader:
        return [(one.topic, one.msgtype, time_ns, data) for one, time_ns, data in reader.messages()]


def record(path, messages, form="sqlite3"):
    storage, compression = FORMS[form]
    if storage == "ROS1":
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 1 << 14
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {
            topic: writer.add_connection(topic, kind, typestore=typestore(storage == "ROS1"))
            for topic, kind in dict.fromkeys(message[:2] for message in messages)
        }
        for topic, _, time_ns, data in messages:
            writer.write(connections[topic], time_ns, data)
    return path


def storage_file(bag):
    return next(path for path in bag.iterdir() if path.suffix != ".yaml") if bag.is_dir() else bag


def make_humble(path):
    """Take the definitions out of a sqlite3 file, which leaves the schema that Humble writes."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3; VACUUM")
