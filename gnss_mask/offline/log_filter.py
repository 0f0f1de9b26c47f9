"""A log without its masked signals, and otherwise byte for byte the same."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.errors import InputError
from gnss_mask.formats.kinds import Kind, kind_of
from gnss_mask.formats.logs import Progress, read_ubx, split_ubx
from gnss_mask.formats.rinex.edit import without_signals
from gnss_mask.formats.rinex.file import ObservationFile
from gnss_mask.formats.ubx import raw as ubx
from gnss_mask.formats.ubx.frames import RAWX, Piece, frame
from gnss_mask.gnss.constants import Ints
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.epoch import RawEpoch
from gnss_mask.gnss.selection import signals_to_drop
from gnss_mask.observation.observer import Observer

_RAWX_COUNT_AT, _RAWX_HEADER_BYTES = 11, 16


class LogFilter:
    """Runs the first two stages on a log while copying it. Signals that they cannot judge stay."""

    def __init__(self, config: Config, navigation: Iterable[NavRecord] = ()) -> None:
        self.observer = Observer(config.settings("observation_node"), navigation)
        self._detectors = DetectorChain(config.settings("mask_node"))
        self.n_epochs = self.n_judged = self.n_masked = self.n_dropped = 0  # the last three count signals

    def run(self, logs: list[Path], progress: Progress | None = None) -> Iterator[bytes]:
        """The new file's content: RINEX from RINEX, and UBX from UBX or a bag."""
        if all(kind_of(path) is not Kind.OBSERVATIONS for path in logs):
            return self._ubx(logs, progress)
        if len(logs) > 1:
            raise InputError("RINEX files are filtered one at a time, since each has its own header")
        return self._rinex(logs[0], progress)

    def _rinex(self, path: Path, progress: Progress | None) -> Iterator[bytes]:
        file = ObservationFile(path)
        for record, raw in file:
            yield b"".join(record.lines if raw is None else without_signals(record, self._judge(raw)))
            if progress:
                progress(file.share_read())

    def _ubx(self, logs: list[Path], progress: Progress | None) -> Iterator[bytes]:
        for piece in split_ubx(read_ubx(logs, progress), logs[-1]):
            message = ubx.decode(piece)
            if isinstance(message, Subframe):
                self.observer.add_subframe(message)
            if isinstance(message, ubx.Rawx) and len(dropped := self._judge(message.to_epoch())):
                yield _with_measurements(piece, message.without(dropped))
            else:
                yield piece.data

    def _judge(self, raw: RawEpoch) -> Ints:
        self.n_epochs += 1
        epoch = self.observer.observe(raw)
        if epoch is None:
            return np.zeros(0, np.int64)
        mask = self._detectors.detect(epoch)
        dropped = signals_to_drop(epoch, mask)
        self.n_judged += len(epoch)
        self.n_masked += int(mask.masked.sum())
        self.n_dropped += len(dropped)
        return dropped


def _with_measurements(original: Piece, rawx: ubx.Rawx) -> bytes:
    """Receivers fill the header's reserved bytes, which encoding it anew would lose."""
    header = bytearray(original.payload[:_RAWX_HEADER_BYTES])
    header[_RAWX_COUNT_AT] = len(rawx.meas)
    return frame(RAWX, bytes(header) + rawx.meas.tobytes())
