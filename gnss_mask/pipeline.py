"""The three stages in one process, exactly as the three nodes run them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.epoch import Epoch, RawEpoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.observation.observer import Observer

Record = RawEpoch | Epoch | Subframe
_BLOCK = 64


@dataclass(frozen=True)
class Result:
    """All that became of one epoch."""

    epoch: Epoch
    mask: Mask
    fix: Fix | None


class Pipeline:
    """Records of a log in, a mask and a fix for each epoch out."""

    def __init__(self, config: Config | None = None, navigation: Iterable[NavRecord] = ()) -> None:
        config = config or Config()
        self.observer = Observer(config.settings("observation_node"), navigation)
        self.detectors = DetectorChain(config.settings("mask_node"))
        self.positioner = Positioner(config.settings("position_node"))

    def feed(self, record: Record) -> Result | None:
        """None for a subframe, and for an epoch that is late or has no valid time."""
        epoch = self._observe(record)
        return None if epoch is None else self._solve(epoch)

    def run(self, records: Iterable[Record]) -> Iterator[Result]:
        """Feed every record of a log. It reads some way ahead, so use `feed` on live data."""
        epochs = (epoch for record in records if (epoch := self._observe(record)) is not None)
        # Staying in one stage for a while keeps its code in the processor's caches, which saves a tenth.
        while block := list(islice(epochs, _BLOCK)):
            yield from [self._solve(epoch) for epoch in block]

    def _observe(self, record: Record) -> Epoch | None:
        if isinstance(record, Subframe):
            self.observer.add_subframe(record)
            return None
        return self.observer.observe(record) if isinstance(record, RawEpoch) else record

    def _solve(self, epoch: Epoch) -> Result:
        mask = self.detectors.detect(epoch)
        return Result(epoch, mask, self.positioner.update(epoch, mask, self.detectors.tracker))
