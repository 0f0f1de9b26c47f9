"""Bytes on their way to the receiver."""

from __future__ import annotations

import io
import socket
import threading
from collections import deque
from contextlib import suppress

MAX_BYTES = 1 << 16  # half a minute of RTCM for four systems


class Outbox:
    """Any thread may `put`; the link's thread does the rest. `select` finds it readable after a `put`.

    A message goes out whole and in order, or is dropped and counted. The oldest is dropped first, since
    corrections age. Our own commands go between two messages, and are not counted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queue: deque[bytes] = deque()
        self._n_queued_bytes = 0
        self._command = b""
        self._begun, self._is_command = b"", False  # what is left of the message being written
        self._is_open = False
        self._woken, self._waker = socket.socketpair()
        self._woken.setblocking(False)
        self._waker.setblocking(False)
        self.n_written_bytes = self.n_dropped_bytes = 0

    def put(self, data: bytes) -> bool:
        with self._lock:
            if not self._is_open or len(data) > MAX_BYTES:
                self.n_dropped_bytes += len(data)
                return False
            n_dropped_before = self.n_dropped_bytes
            self._drop_down_to(MAX_BYTES - len(data))
            if data:
                self._queue.append(data)
                self._n_queued_bytes += len(data)
            with suppress(OSError):  # it is full of earlier calls, or closed
                self._waker.send(b"!")
            return self.n_dropped_bytes == n_dropped_before

    def put_command(self, command: bytes) -> None:
        """It replaces one that is still waiting."""
        self._command = command

    def fileno(self) -> int:
        return self._woken.fileno()

    def flush(self, stream: io.FileIO) -> bool:
        """Write what the stream takes without blocking. Return whether that was all."""
        with suppress(BlockingIOError):
            self._woken.recv(MAX_BYTES)
        while self._begun or self._begin_next():
            n_written = stream.write(self._begun)
            if not n_written:
                return False
            self._begun = self._begun[n_written:]
            self.n_written_bytes += 0 if self._is_command else n_written
        return True

    def connect(self) -> None:
        self._is_open = True

    def disconnect(self) -> None:
        with self._lock:
            self._is_open = False
            self._drop_down_to(0)
            self.n_dropped_bytes += 0 if self._is_command else len(self._begun)
            self._begun = self._command = b""

    def close(self) -> None:
        with self._lock:
            self._waker.close()
            self._woken.close()

    def _begin_next(self) -> bool:
        self._is_command = bool(self._command)
        self._begun, self._command = self._command, b""
        with self._lock:
            if self._queue and not self._begun:
                self._begun = self._queue.popleft()
                self._n_queued_bytes -= len(self._begun)
        return bool(self._begun)

    def _drop_down_to(self, n_bytes: int) -> None:
        while self._n_queued_bytes > n_bytes:
            n_oldest = len(self._queue.popleft())
            self._n_queued_bytes -= n_oldest
            self.n_dropped_bytes += n_oldest
