"""The files that aid a log, and the log read together with them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gnss_mask.config import Config
from gnss_mask.formats.logs import Progress, read_log
from gnss_mask.formats.merge import merge
from gnss_mask.formats.odometry_csv import read_odometry_csv
from gnss_mask.observation.observer import Record


@dataclass(frozen=True)
class AidFiles:
    """What --odometry, --base and --base-position name."""

    odometry: tuple[Path, ...] = ()
    base: tuple[Path, ...] = ()
    base_position: tuple[float, ...] = ()  # latitude, longitude and ellipsoidal height

    @property
    def paths(self) -> list[Path]:
        return [*self.odometry, *self.base]


NO_AID_FILES = AidFiles()


def read_aided_log(
    logs: Sequence[Path], aids: AidFiles, config: Config, progress: Progress | None = None
) -> Iterator[Record]:
    """All that `Observer.feed` takes, in order."""
    records = read_log(logs, progress)
    streams = [
        ((sample.time_s, sample) for sample in read_odometry_csv(path, f"{n}"))
        for n, path in enumerate(aids.odometry)
    ]
    return merge(records, streams) if streams else records
