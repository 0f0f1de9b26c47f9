"""A live link to a receiver, which outlasts unplugging and says what is wrong."""

from __future__ import annotations

import io
import logging
import math
import re
import select
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gnss_mask.errors import ConfigError
from gnss_mask.formats.ubx.frames import RAWX, SFRBX, FrameSplitter
from gnss_mask.receiver.port import Port
from gnss_mask.receiver.setup import RawOutputSetup, Stage

log = logging.getLogger(__name__)

_NMEA = re.compile(rb"\$[A-Z]{4,5},")
_CHUNK_BYTES = 1 << 16


@dataclass(frozen=True)
class Patience:
    """How long the link waits, in seconds."""

    poll_s: float = 0.1
    reopen_s: float = 0.5
    answer_s: float = 2.0
    silence_s: float = 12.0  # more than two epochs at 0.2 Hz


class ReceiverLink:
    """Reads a serial device or `tcp://host:port` on a thread of its own, from which it calls `on_bytes`.

    A bad address, speed or log path raises `ConfigError`. Every later trouble shows in `status`.
    """

    def __init__(
        self,
        address: str,
        baud: int,
        configure: bool,
        log_path: str | Path | None,
        on_bytes: Callable[[bytes], object],
        patience: Patience | None = None,
    ) -> None:
        self._port, self._configure, self._on_bytes = Port(address, baud), configure, on_bytes
        self._patience = patience or Patience()
        self._log = _RawLog(log_path)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="receiver", daemon=True)
        self._session: _Session | None = None
        self._trouble = f"opening {address}"
        self.n_connections = 0

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(self._patience.answer_s)  # a name look-up cannot be interrupted
        self._log.close()

    @property
    def connected(self) -> bool:
        return self._session is not None

    @property
    def problem(self) -> str:
        """What is wrong and what to do about it; empty when all is well."""
        session = self._session
        return "; ".join(filter(None, (session.problem() if session else self._trouble, self._log.trouble)))

    @property
    def status(self) -> str:
        return self.problem or f"raw data is arriving from {self._port.address}"

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                stream = self._port.open()
            except OSError as error:
                self._trouble = self._port.explain(error)
            else:
                with stream:
                    self.n_connections += 1
                    self._session = session = _Session(self._port, self._configure, self._patience)
                    self._trouble = self._serve(stream, session)
                    self._session = None
            self._stopping.wait(self._patience.reopen_s)

    def _serve(self, stream: io.FileIO, session: _Session) -> str:
        """Until the link ends; then why it did."""
        try:
            while not self._stopping.is_set():
                if command := session.take_command():
                    stream.write(command)  # one that does not fit goes unanswered, and so is sent again
                ready = select.select([stream], [], [], self._patience.poll_s)[0]
                data = stream.read(_CHUNK_BYTES) if ready else None
                if data == b"":
                    raise OSError("closed at the other end")
                if data:
                    self._log.write(data)
                    session.feed(data)
                    self._deliver(data)
                elif session.is_dead:  # a TCP peer that lost power never says so
                    return session.problem()
        except OSError as error:
            return f"lost {self._port.address} ({error.strerror or error}): reconnecting"
        return "stopped"

    def _deliver(self, data: bytes) -> None:
        try:
            self._on_bytes(data)
        except Exception:
            log.exception("could not pass on the receiver's bytes")


class _Session:
    """What has been heard on one connection, and what to say in return."""

    def __init__(self, port: Port, configure: bool, patience: Patience) -> None:
        self._port, self._configure, self._patience = port, configure, patience
        self._splitter = FrameSplitter()
        self._setup: RawOutputSetup | None = None
        self._command = b""
        self._opened_s = time.monotonic()
        self._last_s = dict.fromkeys(("bytes", "sense", "rawx", "attempt"), -math.inf)
        self._has_subframes = False
        self._unanswered = False

    def _age_s(self, event: str) -> float:
        return time.monotonic() - self._last_s[event]

    def _lately(self, event: str) -> bool:
        return self._age_s(event) < self._patience.silence_s

    @property
    def is_dead(self) -> bool:
        return not self._lately("bytes") and time.monotonic() - self._opened_s > self._patience.silence_s

    def feed(self, data: bytes) -> None:
        now_s = self._last_s["bytes"] = time.monotonic()
        for piece in self._splitter.feed(data):
            if piece.kind is not None or _NMEA.search(piece.data):
                self._last_s["sense"] = now_s
            if piece.kind == RAWX:
                self._last_s["rawx"] = now_s
            self._has_subframes |= piece.kind == SFRBX
            if self._setup:
                self._command += self._setup.answer(piece)
        if self._setup and self._setup.stage in (Stage.DONE, Stage.REFUSED):
            self._unanswered = False

    def take_command(self) -> bytes:
        """Ask at once, again until there is an answer, and again whenever a reset has stopped the data."""
        pending = self._setup is None or self._setup.stage in (Stage.ASKING, Stage.SETTING)
        if pending:
            due = self._age_s("attempt") > self._patience.answer_s
        else:
            due = not self._lately("rawx") and not self._lately("attempt")
        if self._configure and due:
            self._unanswered = pending and self._setup is not None
            self._setup, self._last_s["attempt"] = RawOutputSetup(), time.monotonic()
            self._command = self._setup.begin()
        command, self._command = self._command, b""
        return command

    def problem(self) -> str:
        address, setup = self._port.address, self._setup
        if self._lately("rawx"):
            if self._has_subframes or time.monotonic() - self._opened_s < self._patience.silence_s:
                return ""
            return "no RXM-SFRBX yet: give the antenna a view of the sky" + self._unless_configuring(", and ")
        if not self._lately("bytes"):
            return f"{address} is open but silent: check the receiver's power and wiring, and the address"
        if not self._lately("sense"):
            advice = f"is {self._port.baud} its baud rate?" if self._port.is_serial else "is it a receiver?"
            return f"what comes from {address} is neither UBX nor NMEA: {advice}"
        if setup and setup.stage is Stage.REFUSED:
            return f"{setup.model} refuses raw output: use one that has it, such as an M8T, M8P, F9P or X20P"
        if self._unanswered:
            return "the receiver does not answer: connect its RX line, and allow UBX in and out on this port"
        return "no RXM-RAWX yet" + self._unless_configuring(": ")

    def _unless_configuring(self, joint: str) -> str:
        return "" if self._configure else joint + "set port.configure to switch raw output on"


class _RawLog:
    """Appends, so that a restart costs no earlier data, and does not buffer, so that a crash costs none."""

    def __init__(self, path: str | Path | None) -> None:
        self.trouble = ""
        try:
            self._file = io.FileIO(Path(path).expanduser(), "a") if path else None
        except OSError as error:
            raise ConfigError(f"cannot write the receiver's log {path}: {error.strerror}") from error

    def write(self, data: bytes) -> None:
        """A full disk must not stop the fixes."""
        if self._file is None or self._file.closed:
            return
        try:
            while data:
                data = data[self._file.write(data) :]
            self.trouble = ""
        except OSError as error:
            self.trouble = f"cannot write the log {self._file.name} ({error.strerror})"

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
