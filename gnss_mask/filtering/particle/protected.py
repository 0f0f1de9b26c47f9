"""The particle filter in its configured form, restarted when it diverges."""

from __future__ import annotations

import numpy as np

from gnss_mask.filtering.faults.divergence import MajorityWatchdog, PrintedWatchdog
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.particle.bootstrap import BootstrapFilter
from gnss_mask.filtering.particle.marginalised import MarginalisedFilter
from gnss_mask.filtering.particle.parameters import PfParameters
from gnss_mask.parameters import Settings
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask


class ProtectedFilter:
    """What the detector and the estimator both run."""

    filter: BootstrapFilter | MarginalisedFilter
    _watchdog: PrintedWatchdog | MajorityWatchdog

    def __init__(self, settings: Settings, epoch: Epoch) -> None:
        """Start at an epoch that is not empty, and that `update` is to be given next."""
        self._parameters, self._motion = settings.get(PfParameters), settings.get(MotionParameters)
        self._rng = np.random.default_rng(self._parameters.seed)
        self._start(epoch)

    def update(self, epoch: Epoch, mask: Mask) -> Mask:
        """Use the signals as `mask` allows, and return the filter's own verdict on them."""
        verdict = self.filter.update(epoch, mask)
        if not self._watchdog.has_diverged(self.filter.tracker.gnss, mask, verdict):
            return verdict
        self._start(epoch)
        return self.filter.update(epoch, mask)

    def _start(self, epoch: Epoch) -> None:
        printed = self._parameters.form == "printed"
        form = BootstrapFilter if printed else MarginalisedFilter
        self.filter = form(self._parameters, self._motion, epoch, self._rng)
        self._watchdog = PrintedWatchdog() if printed else MajorityWatchdog()
