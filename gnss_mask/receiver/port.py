"""Opening a serial port or a TCP stream as a file that never blocks."""

from __future__ import annotations

import errno
import fcntl
import io
import os
import socket
import termios
from urllib.parse import urlsplit

from gnss_mask.errors import ConfigError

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
        if self.is_serial and not (baud > 0 and hasattr(termios, f"B{baud}")):
            raise ConfigError(f"{baud} baud is not a speed that this system has, such as 38400 or 115200")

    @property
    def is_serial(self) -> bool:
        return self._server is None

    def open(self) -> io.FileIO:
        """Raises `OSError`."""
        if self._server is None:
            return self._open_serial()
        connection = socket.create_connection(self._server, _CONNECT_TIMEOUT_S)
        connection.setblocking(False)
        return io.FileIO(connection.detach(), "r+")

    def explain(self, error: OSError) -> str:
        """Why `open` failed, and what to do."""
        advice = _ADVICE.get(error.errno or 0, "check the address and the cable")
        return f"cannot open {self.address} ({error.strerror or error}): {advice}"

    def _open_serial(self) -> io.FileIO:
        port = io.FileIO(os.open(self.address, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), "r+")
        try:
            if not port.isatty():
                raise OSError(errno.ENOTTY, "Not a serial port")
            fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)  # two readers would each get half of every frame
            controls = termios.tcgetattr(port)[6]
            controls[termios.VMIN], controls[termios.VTIME] = 1, 0
            raw_8n1, speed = termios.CS8 | termios.CREAD | termios.CLOCAL, getattr(termios, f"B{self.baud}")
            termios.tcsetattr(port, termios.TCSANOW, [0, 0, raw_8n1, 0, speed, speed, controls])
        except (OSError, termios.error) as error:
            port.close()
            code, text = (errno.EBUSY, "In use") if isinstance(error, BlockingIOError) else error.args
            raise OSError(code, text) from error
        return port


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
