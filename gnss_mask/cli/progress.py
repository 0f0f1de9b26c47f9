"""Progress and messages on standard error, which leaves standard output to the results."""

from __future__ import annotations

import logging
import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_BAR = "{l_bar}{bar}| {remaining} left"
_LINE = "{desc}: {percentage:.0f}%, {remaining} left"
_TERMINAL_PERIOD_S, _FILE_PERIOD_S = 0.25, 15.0


def say(message: str) -> None:
    """Print one line, above the progress bar if there is one."""
    if library := sys.modules.get("tqdm"):
        library.tqdm.write(message, file=sys.stderr)
    else:
        print(message, file=sys.stderr, flush=True)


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

    A terminal gets a bar, and a file an occasional line. Quick work shows nothing, and never imports tqdm.
    """

    def __init__(self, label: str) -> None:
        self._label = label
        self._on_terminal = sys.stderr.isatty()
        self._period_s = _TERMINAL_PERIOD_S if self._on_terminal else _FILE_PERIOD_S
        self._start_s = self._shown_s = time.monotonic()
        self._bar: tqdm | None = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def __call__(self, share: float) -> None:
        now_s = time.monotonic()
        if now_s - self._shown_s < self._period_s:
            return
        self._shown_s = now_s
        from tqdm import tqdm

        if not self._on_terminal:
            say(tqdm.format_meter(share, 1, now_s - self._start_s, prefix=self._label, bar_format=_LINE))
        elif self._bar is None:
            self._bar = tqdm(desc=self._label, total=1, initial=share, leave=False, bar_format=_BAR)
        else:
            self._bar.update(share - self._bar.n)
