"""Opening a serial port or a TCP stream as a file that never blocks."""

from __future__ import annotations

import errno
import io
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from gnss_mask.errors import ConfigError
from gnss_mask.extras import require_library

_CONNECT_TIMEOUT_S = 2.0
_ADVICE = {
    errno.ENOENT: "plug the receiver in, or look for its name in /dev/serial/by-id",
    errno.EACCES: "add this user to the group dialout, and log in again",
    errno.ENOTTY: "give a serial device, or use `gnss-mask replay` for a log",
    errno.EBUSY: "stop the other program that has it open, such as a driver or gpsd",
    errno.ECONNREFUSED: "start the server, or check the port number",
}


class Port:
    """An address that has been checked, though perhaps nothing is there yet."""

    def __init__(self, address: str, baud: int) -> None:
        self.address, self.baud = address, baud
        self._server = _server(address) if "://" in address else None
        if not address:
            raise ConfigError(
                "the receiver's address is empty, but must be a serial device or tcp://host:port"
            )
        if self.is_serial:
            self._serial = require_library("serial", "pyserial", "reading a serial port")
            if baud not in self._serial.Serial.BAUDRATES:
                raise ConfigError(f"{baud} baud is not a standard speed, such as 38400 or 115200")

    @property
    def is_serial(self) -> bool:
        return self._server is None

    @contextmanager
    def open(self) -> Iterator[io.FileIO]:
        """Raises `OSError`."""
        with self._open_serial() if self._server is None else self._connect(self._server) as device:
            yield io.FileIO(device.fileno(), "r+", closefd=False)

    def explain(self, error: OSError) -> str:
        """Why `open` failed, and what to do."""
        advice = _ADVICE.get(error.errno or 0, "check the address and the cable")
        return f"cannot open {self.address} ({error.strerror or error}): {advice}"

    def other_readers(self) -> list[str]:
        """The programs that have the device open for reading, as far as Linux shows them to this user."""
        device, readers = os.path.realpath(self.address), []
        for process in Path("/proc").glob("[0-9]*") if self.is_serial else []:
            with suppress(OSError):  # it has ended, or is another user's
                if int(process.name) != os.getpid() and any(
                    _reads(descriptor, device) for descriptor in (process / "fd").iterdir()
                ):
                    name = (process / "comm").read_text(errors="replace").strip()
                    readers.append(f"{name} (process {process.name})")
        return readers

    def _open_serial(self) -> io.RawIOBase:
        try:
            # Locked, as two readers would each get half of every frame.
            return self._serial.Serial(self.address, self.baud, exclusive=True)
        except (self._serial.SerialException, ValueError) as error:
            # pyserial gives no number when the file is no terminal, and flock's when it is locked.
            number = getattr(error, "errno", errno.EINVAL) or errno.ENOTTY
            number = errno.EBUSY if number == errno.EWOULDBLOCK else number
            text = "Not a serial port" if number == errno.ENOTTY else os.strerror(number)
            raise OSError(number, text) from error

    @staticmethod
    def _connect(server: tuple[str, int]) -> socket.socket:
        connection = socket.create_connection(server, _CONNECT_TIMEOUT_S)
        connection.setblocking(False)
        return connection


def _reads(descriptor: Path, device: str) -> bool:
    try:
        return os.readlink(descriptor) == device and bool(descriptor.lstat().st_mode & stat.S_IRUSR)
    except OSError:  # closed meanwhile
        return False


def _server(address: str) -> tuple[str, int]:
    try:
        url = urlsplit(address)
        if url.scheme == "tcp" and url.hostname and url.hostname.encode("idna") and url.port:
            return url.hostname, url.port
    except ValueError:
        pass
    raise ConfigError(
        f"the receiver's address is {address!r}, but must be a serial device or tcp://host:port"
    )
