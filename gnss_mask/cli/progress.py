"""Progress and messages on standard error, which leaves standard output to the results."""

from __future__ import annotations

import logging
import sys
import time

_CLEAR_LINE = "\r\x1b[K"
_TERMINAL_PERIOD_S, _FILE_PERIOD_S = 0.25, 15.0


def say(message: str) -> None:
    """Print one line, in place of any progress line."""
    print(_CLEAR_LINE * sys.stderr.isatty() + message, file=sys.stderr, flush=True)


class MessageHandler(logging.Handler):
    """Shows each of the library's log messages once, though a command may read a file twice."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        line = f"gnss-mask: {record.levelname.lower()}: {record.getMessage()}"
        if line not in self._shown:
            self._shown.add(line)
            say(line)


class Progress:
    """A context manager to call with the share done, as often as is convenient.

    A terminal gets one line that updates itself, and a file an occasional new one. Quick work shows nothing.
    """

    def __init__(self, label: str) -> None:
        self._label = label
        self._on_terminal = sys.stderr.isatty()
        self._period_s = _TERMINAL_PERIOD_S if self._on_terminal else _FILE_PERIOD_S
        self._start_s = self._shown_s = time.monotonic()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._on_terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)

    def __call__(self, share: float) -> None:
        now_s = time.monotonic()
        if now_s - self._shown_s < self._period_s:
            return
        self._shown_s = now_s
        line = f"{self._label}: {share:.0%}"
        if 0.02 < share < 1:
            minutes, seconds = divmod(round((now_s - self._start_s) * (1 - share) / share), 60)
            line += f", {minutes}:{seconds:02d} left"
        print(_CLEAR_LINE + line if self._on_terminal else line + "\n", end="", file=sys.stderr, flush=True)
