"""The pipeline on files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gnss_mask.config import Config
from gnss_mask.errors import InputError
from gnss_mask.formats.logs import read_navigation
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.offline.account import Account
from gnss_mask.offline.aids import NO_AID_FILES, AidFiles, read_aided_log
from gnss_mask.pipeline import Pipeline, Result


class OfflineRun(Account):
    """One pass over a log. The counts are complete once `results` is exhausted."""

    def __init__(
        self, logs: Sequence[Path], navs: Sequence[Path], config: Config, aids: AidFiles = NO_AID_FILES
    ) -> None:
        super().__init__(Pipeline(config, read_navigation(navs)), navs)
        self._logs, self._config, self._aids = logs, config, aids

    def epochs(self, progress: Callable[[float], None] | None = None) -> Iterator[Epoch]:
        """The first stage alone, in place of `results`."""
        for record in read_aided_log(self._logs, self._aids, self._config, progress):
            yield from self._pipeline.observer.feed(record)

    def results(self, progress: Callable[[float], None] | None = None) -> Iterator[Result]:
        """Lazily. If the log ends without one fix, raise `InputError` with the cause."""
        for result in self._pipeline.run(read_aided_log(self._logs, self._aids, self._config, progress)):
            self.count(result)
            yield result
        if not self.n_fixes:
            raise InputError(f"no fix from {self._logs[0]}: {self.why_no_fix()}")
