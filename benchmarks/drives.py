"""The real drives, as `drives.toml` lists them."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gnss_mask.formats.logs import read_log, read_navigation
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

DATA_DIR = Path(os.environ.get("GNSS_MASK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
NAMES = (
    "tst2019", "tst2021-f9p", "tst2021-m8t", "tst2020-static", "klt", "berlin", "beijing", "nagoya-open-sky",
)  # fmt: skip


@dataclass(frozen=True)
class Drive:
    name: str
    obs: Path
    nav: tuple[Path, ...]
    truth: Path
    labels: Path | None
    rtklib_rms_m: float
    rtklib_rms_3d_m: float

    @property
    def place(self) -> str:
        """Drives through the same streets count as one place when training is split from testing."""
        return "tst" if self.name.startswith("tst") else self.name

    @property
    def is_city(self) -> bool:
        return self.rtklib_rms_m > 4


def drive(name: str) -> Drive:
    listing = DATA_DIR / "drives.toml"
    if not listing.exists():
        raise SystemExit(f"{listing} is missing: see docs/recordings.md, and set GNSS_MASK_DATA")
    entry = tomllib.loads(listing.read_text())[name]
    return Drive(
        name,
        DATA_DIR / entry["obs"],
        tuple(DATA_DIR / path for path in entry["nav"]),
        DATA_DIR / entry["truth"],
        DATA_DIR / entry["labels"] if "labels" in entry else None,
        entry["rtklib_rms_m"],
        entry["rtklib_rms_3d_m"],
    )


def epochs(name: str, values: tuple[tuple[str, object], ...] = ()) -> list[Epoch]:
    """A drive after the first stage, to feed many configurations without reading it again."""
    return _epochs(name, values)


@cache
def _epochs(name: str, values: tuple[tuple[str, object], ...]) -> list[Epoch]:
    files = drive(name)
    observer = Observer(Settings(dict(values)), read_navigation(files.nav))
    return [epoch for raw in read_log(files.obs) if (epoch := observer.observe(raw)) is not None]
