"""Writing a bag. Its name tells the kind: *.mcap, *.db3, *.bag for ROS 1, or else a folder with sqlite3."""

from __future__ import annotations

import re
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gnss_mask.errors import GnssMaskError
from gnss_mask.extras import require
from gnss_mask.formats.files import StrPath, refuse_input, staged
from gnss_mask.ros.bags.types import factory, typestore

FILE_SUFFIXES = (".mcap", ".db3", ".bag")
_METADATA_VERSION = 8  # version 9 writes QoS in a way that Humble cannot read


def is_bag_name(path: StrPath) -> bool:
    """Whether an output of this name is meant as a bag. A name without a suffix is a bag's folder."""
    return Path(path).suffix.lower() in ("", *FILE_SUFFIXES) and not Path(path).is_char_device()


def is_ros1_name(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".bag"


class BagWriter:
    """Open one with `bag_output`."""

    def __init__(self, writer: Any, ros1: bool) -> None:
        self._writer, self._store = writer, typestore(ros1)
        self._serialize = self._store.serialize_ros1 if ros1 else self._store.serialize_cdr
        self._connections: dict[str, Any] = {}
        self._last_ns = 0
        self.make = factory(ros1)

    def write(self, topic: str, unix_s: float, message: Any) -> None:
        """Players and readers sort by time, so each message is put after the one before it."""
        type_name = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(topic, type_name, typestore=self._store)
        self._last_ns = max(round(min(unix_s, 2**31 - 1) * 1e6) * 1000, self._last_ns + 1000)
        self._writer.write(self._connections[topic], self._last_ns, self._serialize(message, type_name))


@contextmanager
def bag_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> Iterator[BagWriter]:
    """The bag takes its name only once it is complete. It replaces a file, but never a folder's content."""
    target = Path(path)
    suffix = target.suffix.lower()
    refuse_input(target, inputs)
    if target.exists() and not (target.is_file() if suffix in FILE_SUFFIXES else _is_empty_folder(target)):
        raise GnssMaskError(f"{target} exists already; remove it or choose another name")
    with staged(target) as draft, tempfile.TemporaryDirectory(prefix="gnss_mask_") as scratch:
        # rosbags puts the path in a URI, where # and ? would cut it short.
        plain = Path(scratch, "stage")
        plain.symlink_to(draft.parent)
        built = plain / re.sub(r"[#?%]", "_", draft.stem)
        try:
            with _library_writer(built, suffix) as writer:
                yield BagWriter(writer, is_ros1_name(target))
        except sqlite3.Error as error:
            raise GnssMaskError(f"cannot write {target}: {error}") from error
        (built / f"{built.name}{suffix}" if suffix in (".mcap", ".db3") else built).rename(draft)


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def _library_writer(path: Path, suffix: str) -> Any:
    if suffix == ".bag":
        return require("rosbags.rosbag1", "bags").Writer(path)
    rosbag2 = require("rosbags.rosbag2", "bags")
    storage = rosbag2.StoragePlugin.MCAP if suffix == ".mcap" else rosbag2.StoragePlugin.SQLITE3
    return rosbag2.Writer(path, version=_METADATA_VERSION, storage_plugin=storage)
