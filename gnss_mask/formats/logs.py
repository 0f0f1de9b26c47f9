"""Logs and navigation files of any supported kind, told by content."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gnss_mask.formats.files import StrPath, open_input
from gnss_mask.formats.rinex_header import identify
from gnss_mask.formats.rinex_nav import read_rinex_nav
from gnss_mask.formats.rinex_obs import parse_epochs
from gnss_mask.formats.rinex_records import RecordSplitter
from gnss_mask.formats.text import read_lines
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.epoch import Epoch, RawEpoch


def _paths(paths: StrPath | Iterable[StrPath]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]


def _file_type(path: Path) -> str:
    with open_input(path, quiet=True) as stream:
        identity = identify(stream.read(100))
    return identity.file_type if identity else "UBX"


def read_log(
    paths: StrPath | Iterable[StrPath], progress: Callable[[float], None] | None = None
) -> Iterator[RawEpoch | Subframe | Epoch]:
    """The records of one or more logs."""
    for path in _paths(paths):
        with open_input(path) as stream:
            if _file_type(path) == "UBX":
                from gnss_mask.formats.ubx import Rawx, UbxParser

                parser = UbxParser()
                while chunk := stream.read(1 << 16):
                    yield from (m.to_epoch() if isinstance(m, Rawx) else m for m in parser.feed(chunk))
                continue
            for _, raw in parse_epochs(RecordSplitter(read_lines(stream, path), path), path):
                if raw is not None:
                    yield raw
                    if progress:
                        progress(stream.share_read)


def read_navigation(paths: StrPath | Iterable[StrPath]) -> list[NavRecord]:
    """The records of RINEX navigation files."""
    return [record for path in _paths(paths) for record in read_rinex_nav(path)]


def sort_inputs(paths: Iterable[StrPath]) -> tuple[list[Path], list[Path]]:
    """Tell logs from navigation files."""
    logs = [path for path in _paths(paths) if _file_type(path) in ("O", "UBX")]
    return logs, [path for path in _paths(paths) if path not in logs]
