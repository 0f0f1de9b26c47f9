"""The receiver's RTK fix followed, withheld and falsified. That fix is also these drives' truth."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import drives
from benchmarks.scoring import run_epochs, score_fixes
from gnss_mask.config import Config
from gnss_mask.evaluation.metrics import Score
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.frames import enu_axes_at, to_ecef
from gnss_mask.offline.run import OfflineRun
from gnss_mask.pipeline import Pipeline
from gnss_mask.records.aiding import RECEIVER_FIX
from gnss_mask.records.corrections import ReceiverFix
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.fix import Fix

WITHHELD_S, SHIFTED_S, SHIFT_M = 30.0, 10.0, 3.0
_MARGIN_S = 0.01


class Trial(NamedTuple):
    """Horizontal errors."""

    followed_m: Floats  # of every epoch with truth; infinite without a fix
    withheld_m: Floats  # at the end of each window
    shifted_m: Floats  # the largest in each window, and in as long again after it


def trial(name: str, every_s: float = 5.0) -> Trial:
    """Windows start every `every_s`, wherever we have a fix of our own and truth is known at both ends."""
    drive = drives.drive(name)
    epochs = list(OfflineRun([drive.obs], drive.nav, Config({"receiver_fix.use": True})).epochs())
    times_s = np.array([epoch.time_s for epoch in epochs])
    has_truth = drives.truth(name).at(times_s)[1]
    pipeline, started_s = Pipeline(), -math.inf
    fixes, withheld_m, shifted_m = [], [], []
    for index, epoch in enumerate(epochs):
        (result,) = pipeline.run([epoch])
        fixes.append(result.fix)
        end = int(times_s.searchsorted(epoch.time_s + WITHHELD_S - _MARGIN_S))
        is_ready = result.fix and result.fix.n_used and has_truth[index] and has_truth[end : end + 1].any()
        if is_ready and epoch.time_s - started_s > every_s - _MARGIN_S:
            started_s, window = epoch.time_s, epochs[index + 1 : end + 1]
            withheld = [with_fix(one, None) for one in window]
            withheld_m.append(_errors_m(name, _fork(pipeline, withheld)[-1:], 1)[0])
            window = [one for one in window if one.time_s < started_s + 2 * SHIFTED_S]
            shifted = [_shifted(one, started_s) for one in window]
            shifted_m.append(_errors_m(name, _fork(pipeline, shifted), 1).max())
    return Trial(_errors_m(name, fixes, int(has_truth.sum())), np.array(withheld_m), np.array(shifted_m))


def in_the_city(name: str) -> tuple[Score, Score, float]:
    """No city drive has an RTK fix in its log, so truth stands in for one.

    Gives the scores between those fixes, with and without them, and the share of them that was refused.
    """
    epochs = drives.epochs(name)
    truth, known = drives.truth(name).at(np.array([epoch.time_s for epoch in epochs]))
    positions_m = to_ecef(truth.lat_deg, truth.lon_deg, truth.h_ell_m).tolist()
    is_given = [found and epoch.time_s % 40 < 10 for epoch, found in zip(epochs, known, strict=True)]
    aided = [
        with_fix(epoch, ReceiverFix(time_s, tuple(position_m), 0.02, 0.04) if given else None)
        for epoch, time_s, position_m, given in zip(epochs, truth.time_s, positions_m, is_given, strict=True)
    ]
    ours, alone = ([one.fix for one in run_epochs(name, each, {})] for each in (aided, epochs))
    carried, uncarried = (
        score_fixes(name, [fix for fix, given in zip(fixes, is_given, strict=True) if not given])
        for fixes in (ours, alone)
    )
    refused = sum(RECEIVER_FIX in fix.rejected_aids for fix in ours if fix) / sum(is_given)
    return carried, uncarried, refused


def with_fix(epoch: Epoch, fix: ReceiverFix | None) -> Epoch:
    return dataclasses.replace(epoch, aiding=dataclasses.replace(epoch.aiding, receiver_fix=fix))


def _shifted(epoch: Epoch, started_s: float) -> Epoch:
    """Each window has its own direction."""
    fix = epoch.aiding.receiver_fix
    if fix is None or epoch.time_s > started_s + SHIFTED_S + _MARGIN_S:
        return epoch
    position_m = np.array(fix.position_m)
    position_m += SHIFT_M * np.array([math.sin(started_s), math.cos(started_s), 0]) @ enu_axes_at(position_m)
    return with_fix(epoch, dataclasses.replace(fix, position_m=tuple(position_m.tolist())))


def _fork(pipeline: Pipeline, epochs: Sequence[Epoch]) -> list[Fix | None]:
    return [result.fix for result in copy.deepcopy(pipeline).run(epochs)]


def _errors_m(name: str, fixes: Sequence[Fix | None], n_expected: int) -> Floats:
    errors_m = score_fixes(name, fixes).horizontal_m
    return np.append(errors_m, [math.inf] * (n_expected - len(errors_m)))
