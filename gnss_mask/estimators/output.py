"""From a local state and covariance to a `Fix`."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.gnss.mask import Mask

HPL_SIGMAS = 5.0  # along the major axis; a Gaussian would need 3.3 for 99.5%, but real tails are heavier


def make_fix(mask: Mask, origin_m: Floats, axes: Floats, state: Floats, covariance: Floats) -> Fix:
    """`state` starts as `KalmanFilter`'s does, and lies in `axes` about `origin_m`."""
    position_m = origin_m + state[:3].dot(axes)
    turn = enu_axes_at(position_m).dot(axes.T)
    position_cov = turn.dot(covariance[:3, :3]).dot(turn.T)
    (east, cross), (_, north) = position_cov[:2, :2].tolist()
    major_m2 = (east + north) / 2 + math.hypot((east - north) / 2, cross)
    used = mask.signal_id[mask.weight.nonzero()]
    systems = set(signals.system_of(used).tolist())
    return Fix(
        time_s=mask.time_s,
        position_m=position_m,
        velocity_enu_mps=turn.dot(state[4:7]),
        position_cov_enu_m2=position_cov,
        velocity_cov_enu_m2ps2=turn.dot(covariance[4:7, 4:7]).dot(turn.T),
        hpl_m=HPL_SIGMAS * math.sqrt(major_m2),
        clock_bias_m=float(state[3]),
        n_used=len(used),
        n_masked=int(np.count_nonzero(mask.masked)),
        systems="".join(letter for letter in signals.SYSTEMS if ord(letter) in systems),
    )
