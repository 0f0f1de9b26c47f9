"""The three stages in one process, exactly as the three nodes run them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gnss_mask.config import Config
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.gnss.ephemeris import NavRecord, Subframe
from gnss_mask.gnss.epoch import Epoch, RawEpoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.observer import Observer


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

    def feed(self, record: RawEpoch | Epoch | Subframe) -> Result | None:
        """None for a subframe, and for an epoch that is late or has no valid time."""
        if isinstance(record, Subframe):
            self.observer.add_subframe(record)
            return None
        epoch = self.observer.observe(record) if isinstance(record, RawEpoch) else record
        if epoch is None:
            return None
        mask = self.detectors.detect(epoch)
        return Result(epoch, mask, self.positioner.update(epoch, mask))

    def run(self, records: Iterable[RawEpoch | Epoch | Subframe]) -> Iterator[Result]:
        """Feed every record, lazily."""
        return (result for record in records if (result := self.feed(record)) is not None)
