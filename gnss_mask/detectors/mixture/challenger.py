"""The way back from a wrong lock."""

from __future__ import annotations

import numpy as np

from gnss_mask.estimators.robust import Mixture
from gnss_mask.gnss.constants import Floats

_SURPRISE = 0.2
_ROUNDS = 4
_FADE_PER_S, _MARGIN = 1.0, 0.3


class Challenger:
    """A filter that is wrong masks the good signals, and so stays wrong.

    Whenever many signals that looked good beforehand are rejected, judge them again with the filter's
    opinion all but forgotten. If that keeps explaining the measurements better, its verdict takes over.
    """

    def __init__(self, rounds: int, doubt_std: float, evidence_needed: float) -> None:
        self._rounds = rounds
        self._doubt = np.eye(3) * doubt_std**2
        self._evidence_needed = evidence_needed
        self._evidence = 0.0  # a log-likelihood ratio, summed

    def judge(self, mixture: Mixture, covariance: Floats, news: float) -> Floats:
        """Each measurement's probability of being clean. The first three states are the ones in doubt.

        `news`, up to 1, is how much this epoch's evidence counts.
        """
        expected = 1.0 / (1.0 + mixture.fault_odds)
        p_clean, likelihood = mixture.judge(covariance, self._rounds, expected)
        weighted = expected * mixture.share
        if weighted.dot(p_clean) > (1 - _SURPRISE) * sum(weighted.tolist()):
            self._evidence = max(self._evidence - _FADE_PER_S * news, 0.0)
            return p_clean

        doubtful = covariance.copy()
        doubtful[:3, :3] += self._doubt * max(1.0, _common_offset(mixture, weighted) ** 2 / self._doubt[0, 0])
        rival_p_clean, rival_likelihood = mixture.judge(doubtful, _ROUNDS, expected)
        gain = float((np.log(rival_likelihood / likelihood) * mixture.share).sum())
        self._evidence = min(max(self._evidence + (gain - _MARGIN) * news, 0.0), 1.1 * self._evidence_needed)
        return rival_p_clean if self._evidence > self._evidence_needed and gain > 0 else p_clean

    def settle(self) -> None:
        """The filter has moved to where the rival said."""
        self._evidence = 0.0


def _common_offset(mixture: Mixture, weighted: Floats) -> float:
    """How far off the filter seems, by the spread of the innovations; one wild measurement does not count."""
    innovation = np.sort(mixture.innovation[weighted >= np.median(weighted)])
    return float(innovation[len(innovation) * 3 // 4] - innovation[len(innovation) // 4])
