"""The second stage: the configured detectors, one after another."""

from __future__ import annotations

import dataclasses
import logging
import math
from dataclasses import dataclass

import numpy as np

from gnss_mask import plugins
from gnss_mask.detectors.base import Detector
from gnss_mask.detectors.mixture import MixtureDetector
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.gnss.timeline import is_restart
from gnss_mask.parameters import Parameters, Settings, parameter

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChainParameters(Parameters):
    detector: str = parameter("mixture", "Detectors to run, in order, separated by commas.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.names:
            plugins.detector_class(name)

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.detector.split(",")]


class DetectorChain:
    """Runs the detectors and merges their verdicts. It is the core of mask_node.

    A detector that raises, or returns an invalid mask, is left out for that epoch and built anew. The mask
    then has confidence 0, which tells the estimator to widen its covariance.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.names = settings.get(ChainParameters).names
        self._detectors: list[Detector | None] = [self._build(name) for name in self.names]
        self._last_s = [math.nan] * len(self.names)  # of the latest epoch that each one followed
        self.n_failures = 0
        self.last_failure = ""

    def _build(self, name: str) -> Detector:
        return plugins.detector_class(name)(self._settings)

    @property
    def tracker(self) -> Tracker | None:
        """The filter of a lone `mixture`. It has followed the last mask exactly as `ekf` would."""
        only = self._detectors[0]
        return only.tracker if len(self.names) == 1 and type(only) is MixtureDetector else None

    def detect(self, epoch: Epoch) -> Mask:
        merged = untouched = Mask.of(epoch)
        for index, last_s in enumerate(self._last_s):
            if is_restart(epoch.time_s - last_s):
                self._detectors[index] = None
        if not len(epoch):
            if epoch.aiding.odometry is not None:
                self._coast(epoch)
            return merged
        self._last_s = [epoch.time_s] * len(self.names)
        n_failures = self.n_failures
        for index, name in enumerate(self.names):
            first = merged is untouched
            try:
                detector = self._detectors[index] = self._detectors[index] or self._build(name)
                verdict = _checked(
                    detector.detect(epoch if first else _corrected(epoch, merged), merged), epoch
                )
            except Exception as error:  # a detector may be anyone's code
                self._drop_failed(index, error)
                continue
            merged = verdict if first else _merge(merged, verdict, detector.weighs_upstream)
        return merged if self.n_failures == n_failures else dataclasses.replace(merged, confidence=0.0)

    def _coast(self, epoch: Epoch) -> None:
        for index, detector in enumerate(self._detectors):
            try:
                if detector is not None and detector.coast(epoch):
                    self._last_s[index] = epoch.time_s
            except Exception as error:  # a detector may be anyone's code
                self._drop_failed(index, error)

    def _drop_failed(self, index: int, error: Exception) -> None:
        failure = f"detector '{self.names[index]}' failed: {type(error).__name__}: {error}"
        if failure != self.last_failure:
            log.warning("%s", failure)
        self.n_failures += 1
        self.last_failure = failure
        self._detectors[index] = None


def _checked(mask: Mask, epoch: Epoch) -> Mask:
    shares = np.array([mask.p_fault, mask.p_fault_doppler, mask.weight, mask.doppler_weight])
    if not shares.shape[1] == len(mask.masked) == len(mask.reason) == len(epoch):
        raise ValueError("its mask is not parallel to the epoch")
    if np.count_nonzero((shares >= 0.0) & (shares <= 1.0)) < shares.size or not 0 <= mask.confidence <= 1:
        raise ValueError("a probability, weight or confidence lies outside 0 to 1")
    if not math.isfinite(sum((mask.correction_m + mask.doppler_correction_mps).tolist())):
        raise ValueError("a correction is not finite")
    return mask


def _corrected(epoch: Epoch, mask: Mask) -> Epoch:
    return dataclasses.replace(
        epoch,
        pseudorange_m=epoch.pseudorange_m - mask.correction_m,
        range_rate_mps=epoch.range_rate_mps - mask.doppler_correction_mps,
    )


def _merge(earlier: Mask, later: Mask, later_replaces: bool) -> Mask:
    """Corrections add up. Otherwise the more doubtful verdict stands, since both saw the same evidence."""
    both = (earlier.reason != "") & (later.reason != "")
    merged = dataclasses.replace(
        later,
        correction_m=earlier.correction_m + later.correction_m,
        doppler_correction_mps=earlier.doppler_correction_mps + later.doppler_correction_mps,
        reason=earlier.reason + np.where(both, ",", "").astype(object) + later.reason,
    )
    if later_replaces:
        return dataclasses.replace(merged, reason=np.where(later.reason != "", merged.reason, later.reason))
    return dataclasses.replace(
        merged,
        p_fault=np.maximum(earlier.p_fault, later.p_fault),
        p_fault_doppler=np.maximum(earlier.p_fault_doppler, later.p_fault_doppler),
        masked=earlier.masked | later.masked,
        weight=np.minimum(earlier.weight, later.weight),
        doppler_weight=np.minimum(earlier.doppler_weight, later.doppler_weight),
        confidence=min(earlier.confidence, later.confidence),
    )
