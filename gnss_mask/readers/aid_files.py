"""The files that aid a log."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class AidFiles:
    """What --odometry and --base name. Each may be `BAG:/topic`."""

    odometry: tuple[Path, ...] = ()
    base: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [*self.odometry, *([self.base] if self.base else [])]


NO_AID_FILES = AidFiles()
