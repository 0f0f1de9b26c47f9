"""Another package's detectors, at their worst."""

import threading
import time

from gnss_mask.detectors.base import Detector
from gnss_mask.records.mask import Mask


class Throwing(Detector):
    def detect(self, epoch, upstream):
        raise RuntimeError("out of luck")


class Slow(Detector):
    def detect(self, epoch, upstream):
        time.sleep(0.8)
        return Mask.of(epoch)


class Threaded(Detector):
    def __init__(self, settings):
        super().__init__(settings)
        threading.Thread(target=lambda: 1 / 0, name="helper").start()

    def detect(self, epoch, upstream):
        return upstream
