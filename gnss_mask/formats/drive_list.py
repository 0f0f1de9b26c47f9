"""A TOML list of drives: one table a drive, with `obs`, and optionally `nav` and `truth`."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnss_mask.errors import InputError
from gnss_mask.extras import require_library
from gnss_mask.formats.text import read_text
from gnss_mask.formats.tracks.truth import is_point


@dataclass(frozen=True)
class Drive:
    """Its paths are absolute, since another machine may open them."""

    name: str
    logs: tuple[Path, ...]
    navs: tuple[Path, ...] = ()
    truth: str | None = None


def read_drives(path: Path) -> list[Drive]:
    """Paths are relative to the list. Other keys are the user's own notes."""
    library = "tomllib" if sys.version_info >= (3, 11) else "tomli"
    tomllib = require_library(library, "tomli", "reading a list of drives")
    try:
        tables = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    drives = [_drive(name, table, path) for name, table in tables.items() if isinstance(table, dict)]
    if not drives:
        raise InputError(f'{path} lists no drive: write [name] and under it obs = "FILE"')
    return drives


def absolute_truth(truth: str | None, folder: Path) -> str | None:
    return truth if truth is None or is_point(truth) else str(folder.absolute() / truth)


def _drive(name: str, table: dict[str, Any], path: Path) -> Drive:
    def paths(key: str) -> tuple[Path, ...]:
        value = table.get(key, [])
        names = value if isinstance(value, list) else [value]
        if not all(isinstance(one, str) for one in names):
            raise InputError(f"{path}: {key} of [{name}] must be a file name in quotes, or a list of them")
        return tuple(path.absolute().parent / one for one in names)

    if not paths("obs"):
        raise InputError(f'{path}: [{name}] needs obs = "FILE"')
    if not isinstance(table.get("truth", ""), str):
        raise InputError(f'{path}: truth of [{name}] must be "FILE" or "LAT,LON,HEIGHT"')
    return Drive(name, paths("obs"), paths("nav"), absolute_truth(table.get("truth"), path.parent))
