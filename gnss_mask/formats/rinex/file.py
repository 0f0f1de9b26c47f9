"""Opening a RINEX observation file, plain or in Hatanaka's compact form."""

from __future__ import annotations

import logging
import os
import subprocess
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain, dropwhile
from pathlib import Path

from gnss_mask.errors import InputError
from gnss_mask.extras import require
from gnss_mask.formats.files import Input, StrPath, open_input
from gnss_mask.formats.rinex.obs import parse_epochs
from gnss_mask.formats.rinex.records import Record, RecordSplitter
from gnss_mask.formats.text import read_lines
from gnss_mask.records.epoch import RawEpoch

log = logging.getLogger(__name__)

COMPACT_LABEL = b"CRINEX VERS"


class ObservationFile:
    """Iterates over every record of a file, each with its measurements if it is an epoch of observations."""

    def __init__(self, path: StrPath, *, quiet: bool = False) -> None:
        self._path, self._quiet = path, quiet
        self.share_read: Callable[[], float] = lambda: 0.0

    def __iter__(self) -> Iterator[tuple[Record, RawEpoch | None]]:
        with open_input(self._path, quiet=self._quiet) as stream, closing(self._lines(stream)) as lines:
            records = RecordSplitter(lines, self._path, quiet=self._quiet)
            yield from parse_epochs(records, self._path, quiet=self._quiet)

    def _lines(self, stream: Input) -> Generator[bytes, None, None]:
        self.share_read = lambda: stream.share_read
        lines = dropwhile(bytes.isspace, read_lines(stream, self._path))
        first = next(lines, b"")
        yield from self._expanded(chain([first], lines)) if COMPACT_LABEL in first else chain([first], lines)

    def _expanded(self, lines: Iterator[bytes]) -> Iterator[bytes]:
        """Run the library's program: its Python call holds all in memory and gives nothing of a cut file."""
        program = Path(require("hatanaka.bin", "rinex").__file__).with_name("crx2rnx")
        with tempfile.TemporaryFile() as compact, tempfile.TemporaryFile() as complaints:
            # A line without its end may stop within a number, which would expand to a wrong measurement.
            whole = (line.rstrip(b"\r\n") + b"\n" for line in lines if line.endswith((b"\r", b"\n")))
            compact.writelines(whole)
            size = max(compact.tell(), 1)
            compact.seek(0)
            self.share_read = lambda: (
                1.0 if compact.closed else os.lseek(compact.fileno(), 0, os.SEEK_CUR) / size
            )
            with subprocess.Popen(
                [program], stdin=compact, stdout=subprocess.PIPE, stderr=complaints
            ) as process:
                assert process.stdout is not None
                expanded = read_lines(process.stdout, self._path)
                if first := next(expanded, b""):
                    yield from chain([first], expanded)
            complaints.seek(0)
            complaint = " ".join(complaints.readline(200).decode("ascii", "replace").split())
        if not first:
            raise InputError(f"{self._path} is a damaged Hatanaka file: {complaint}")
        if process.returncode and not self._quiet:
            log.warning("%s is cut off or damaged; using the epochs before that (%s)", self._path, complaint)
