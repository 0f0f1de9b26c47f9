"""The baseline that masks nothing."""

from gnss_mask.detectors.base import Detector
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask


class NoDetector(Detector):
    """Passes every signal at full weight."""

    def detect(self, epoch: Epoch, upstream: Mask) -> Mask:
        return Mask.of(epoch)
