"""From one epoch's scores to its weights: section III-C of the paper."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from gnss_mask.gnss.constants import Floats

ACTIVATIONS = ("constant", "linear", "step", "relu", "sigmoid")
_STEP_DOWN = 0.05


def activate(name: str, score: Floats, steepness: float | Floats, n_needed: int) -> Floats:
    """Weights from 0 to 1. `n_needed` signals make a fix; a column of steepnesses gives a row for each.

    step:    1 from the mean score up, lowered in steps of 0.05 until enough signals pass (equation 37)
    relu:    (score - τ) / (1 - τ), where τ is the lowest score (38)
    sigmoid: 1 / (1 + exp(-steepness (score - mean score))) (39)
    """
    if name == "linear":
        return score
    if name == "sigmoid":
        return expit(steepness * (score - score.mean()))
    if name == "constant" or len(score) <= n_needed:
        return np.ones(len(score))
    last_needed = np.sort(score)[-n_needed]
    if name == "step":
        n_steps = max(math.ceil((score.mean() - last_needed) / _STEP_DOWN), 0)
        return 1.0 * (score >= min(score.mean() - n_steps * _STEP_DOWN, last_needed))
    lowest = score.min()
    # Trees give equal scores, and dropping all that tie for last place must not cost the fix.
    return (score - lowest) / (1 - lowest) if last_needed > lowest else np.ones(len(score))
