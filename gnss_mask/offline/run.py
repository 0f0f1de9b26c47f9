"""The pipeline on files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gnss_mask.config import Config
from gnss_mask.errors import InputError
from gnss_mask.formats.logs import read_log, read_navigation
from gnss_mask.offline.account import Account
from gnss_mask.pipeline import Pipeline, Result


class OfflineRun(Account):
    """One pass over a log. The counts are complete once `results` is exhausted."""

    def __init__(self, logs: Sequence[Path], navs: Sequence[Path], config: Config) -> None:
        super().__init__(Pipeline(config, read_navigation(navs)), navs)
        self._logs = logs

    def results(self, progress: Callable[[float], None] | None = None) -> Iterator[Result]:
        """Lazily. If the log ends without one fix, raise `InputError` with the cause."""
        for result in self._pipeline.run(read_log(self._logs, progress)):
            self.count(result)
            yield result
        if not self.n_fixes:
            raise InputError(f"no fix from {self._logs[0]}: {self.why_no_fix()}")
