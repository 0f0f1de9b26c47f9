"""Fitting the mixture's coefficients to the real errors of code and Doppler, by maximum likelihood.

An error is a residual at the true position or velocity, less the receiver's clock. That clock is unknown, so
each round draws one for each epoch from its posterior, and then takes a step of Fisher scoring.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks import drives
from gnss_mask.detectors.mixture import coefficients, detector
from gnss_mask.detectors.mixture.model import LEAST_DELAY_M
from gnss_mask.filtering.faults.doppler import doppler_fault
from gnss_mask.filtering.faults.mixture import FaultDensity, reflection
from gnss_mask.filtering.kalman.line_of_sight import linearise
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.pipeline import Pipeline
from gnss_mask.records.epoch import Epoch

_EPOCHS_A_DRIVE = 250
_ROUNDS, _DRAWS = 20, 3
_RIDGE = 3e-3  # on the coefficients of standardised clues, against a weight of 1 for all errors together
_RECENT = 1.2  # not fitted: the last verdict foretells the next so well that a wrong one would never end
_UNSEEN_M2 = 1.3**2  # of an error against the truth: its lever arm and the ionosphere, which a filter absorbs
# Added to the log odds of a faulty Doppler and code, since one that passes costs more than a clean one that
# is masked. These were chosen by the error of position.
_CAUTION = (3.0, 0.5)
# Round numbers that a search for the least error of position gave, on the drives of `drives.NAMES`.
_TUNED = np.array([
    [-2.0, 0.18, 1.1,  0.0, 1.3, -0.7, 0, 0, 0, 0.0],
    [-4.4, 0.18, 0.7,  0.0, 1.2,  1.9, 0, 0, 0, 2.5],
    [ 0.5, 0.05, 0.4, -0.7, 0.0,  0.3, 0, 0, 0, 0.0],
    [ 3.3, 0.08, 0.6, -1.5, 0.0,  0.9, 0, 0, 0, 0.0],
])  # fmt: skip
_MAX_TRUTH_STEP_S = 1.1
_DOPPLER_CLUES = (("weakness", "jitter", "still"),)
_CODE_CLUES = (
    ("weakness", "jitter", "elevation", "still", "all weak", "all jitter", "Doppler"),
    ("weakness", "jitter", "elevation", "still", "all jitter"),
    ("weakness", "jitter", "elevation", "still", "all weak", "wide band"),
)


class Errors(NamedTuple):
    """Of one kind of measurement, with one column a signal."""

    clues: Floats
    residual: Floats
    given_var: Floats  # noise that is not fitted
    speed_mps: Floats
    share: Floats
    epoch: Ints


def gather(name: str, epochs: Sequence[Epoch]) -> tuple[Errors, Errors]:
    """Of the Doppler and of the code, with the clues as the present detector sees them."""
    seen: dict[float, tuple[Floats, Floats]] = {}
    doppler_model = detector.doppler_model

    def noting(tracker, rate, clues):
        seen[tracker.epoch.time_s] = rate.variance, clues  # the code's model then completes the clues
        return doppler_model(tracker, rate, clues)

    with patch.object(detector, "doppler_model", noting):
        epochs = [result.epoch for result in Pipeline().run(epochs) if len(result.epoch) > 1]
    position_m, velocity_mps = _truth(name, np.array([epoch.time_s for epoch in epochs]))
    known = np.flatnonzero(np.isfinite(position_m + velocity_mps).all(axis=1))
    columns = []
    for index, row in enumerate(known[:: len(known) // _EPOCHS_A_DRIVE + 1]):
        epoch, axes, ones = epochs[row], enu_axes_at(position_m[row]), np.ones(len(epochs[row]), int)
        range_m, rate_mps, design = linearise(epoch, position_m[row], axes, 4)
        residuals = [epoch.corrected_code_m - range_m, rate_mps - design[:, :3] @ axes @ velocity_mps[row]]
        speed_mps, (rate_var, clues) = np.linalg.norm(velocity_mps[row]) * ones, seen[epoch.time_s]
        facts = [speed_mps, epoch.share, index * ones, signals.band_of(epoch.signal_id)]
        columns.append([*residuals, epoch.sat_std_m**2, rate_var, *facts, *clues])
    code_m, rate_mps, sat_var, rate_var, speed_mps, share, index, band, *clues = np.hstack(columns)
    code = Errors(np.array(clues), code_m, sat_var, speed_mps, share, index.astype(int))
    rate = code._replace(residual=rate_mps, given_var=rate_var)
    rate = Errors(*(column[..., np.isfinite(rate_mps)] for column in rate))
    return _centred(rate, [rate.epoch]), _centred(code, [code.epoch, band] * 3 + [code.epoch])


def _truth(name: str, times_s: Floats) -> tuple[Floats, Floats]:
    truth = drives.truth(name)
    position_m = truth.positions_m(times_s)
    if truth.is_static:
        return position_m, np.zeros(position_m.shape)
    known_s = np.unique(truth.track.time_s)
    path = CubicSpline(known_s, truth.positions_m(known_s))
    row = np.clip(known_s.searchsorted(times_s), 2, len(known_s) - 3)
    dense = known_s[row + 2] - known_s[row - 2] < 4 * _MAX_TRUTH_STEP_S
    return position_m, np.where(dense[:, None], path(times_s, 1), np.nan)


def _centred(errors: Errors, groupings: Sequence[Floats | Ints]) -> Errors:
    """Less a first guess of each epoch's clock and each band's delay: medians that favour good signals."""
    residual = errors.residual.copy()
    weight = np.exp(-0.3 * errors.clues[coefficients.WEAKNESS] - errors.clues[coefficients.JITTER])
    for groups in groupings:
        for group in np.unique(groups):
            (rows,) = (groups == group).nonzero()
            ordered = rows[residual[rows].argsort()]
            summed = weight[ordered].cumsum()
            residual[rows] -= residual[ordered[summed.searchsorted(summed[-1] / 2)]]
    return errors._replace(residual=residual)


def blended(fitted: Floats) -> Floats:
    """The table that is shipped. The likeliest model of the errors is not the one that positions best."""
    return ((fitted + _TUNED) / 2).round(3)


def fit(gathered: dict[str, tuple[Errors, Errors]]) -> Floats:
    """The table of coefficients, from a start at round numbers."""
    places = [drives.drive(name).place for name in gathered]
    weights = [places.count(place) ** -0.5 for place in places]  # many receivers in one street teach less
    rate, code = (_joined(parts, weights) for parts in zip(*gathered.values(), strict=True))
    rate_fault = doppler_fault(rate[0].speed_mps)

    def rate_density(logs: Floats, error: Floats) -> Floats:
        return _log_density(error, np.exp(logs[0]), rate[0].given_var, rate_fault)

    def code_density(logs: Floats, error: Floats) -> Floats:
        odds, std_m, delay_m = np.exp(logs)
        fault = reflection(np.maximum(delay_m, LEAST_DELAY_M))
        return _log_density(error, odds, std_m**2 + code[0].given_var + _UNSEEN_M2, fault)

    rows = [
        _maximise(*rate, rate_density, _DOPPLER_CLUES, start=[0.3], clock_step=0.05),
        _maximise(*code, code_density, _CODE_CLUES, start=[0.3, 2.0, 30.0], clock_step=1.0),
    ]
    table = np.vstack(rows)
    table[:2, coefficients.CONSTANT] += _CAUTION
    return table.round(3) + 0.0


def _joined(parts: Sequence[Errors], weights: Sequence[float]) -> tuple[Errors, Floats]:
    """All drives as one, and each error's weight."""
    apart = [part._replace(epoch=part.epoch + n * (_EPOCHS_A_DRIVE + 1)) for n, part in enumerate(parts)]
    weight = np.hstack([part.share / part.share.sum() * w for part, w in zip(parts, weights, strict=True)])
    return Errors(*map(np.hstack, zip(*apart, strict=True))), weight / weight.sum()


def _log_density(error: Floats, odds: Floats, variance: Floats, fault: FaultDensity) -> Floats:
    squared = error * error
    clean = np.exp(-0.5 * squared / variance) / np.sqrt(2 * np.pi * variance)
    return np.log((clean + odds * fault(error, squared, variance)) / (1 + odds))


def _maximise(
    errors: Errors,
    weight: Floats,
    log_density: Callable[[Floats, Floats], Floats],
    used: Sequence[Sequence[str]],
    start: Sequence[float],
    clock_step: float,
) -> Floats:
    """The first row is log odds. Only the clues in `used` get a coefficient."""
    clues, residual, epoch = errors.clues, errors.residual, errors.epoch
    mean, std = clues.mean(axis=1), clues.std(axis=1) + 1e-9
    mean[coefficients.CONSTANT], std[coefficients.CONSTANT] = 0.0, 1.0
    scaled = (clues - mean[:, None]) / std[:, None]
    free = np.array([[clue in ("constant", *row) for clue in coefficients.CLUES] for row in used])
    rows, columns = free.nonzero()
    ridge = _RIDGE * (columns != coefficients.CONSTANT)
    table = np.zeros(free.shape)
    table[:, coefficients.CONSTANT] = np.log(start)

    rng, n_epochs = np.random.default_rng(0), epoch.max() + 1
    for _ in range(_ROUNDS):
        logs = table @ scaled
        logs[0] += _RECENT * clues[coefficients.RECENT]
        density = log_density(logs, residual)
        for _ in range(_DRAWS):  # Metropolis steps on the clocks
            moved = residual + (rng.standard_cauchy(n_epochs) * clock_step)[epoch]
            proposed = log_density(logs, moved)
            gain = np.bincount(epoch, (proposed - density) * errors.share, n_epochs)
            taken = (np.log(rng.random(n_epochs)) < gain)[epoch]
            residual, density = np.where(taken, moved, residual), np.where(taken, proposed, density)
        nudged = [log_density(logs + 1e-4 * unit[:, None], residual) for unit in np.eye(len(table))]
        scores = scaled[columns] * ((np.array(nudged) - density) / 1e-4)[rows]
        information = (scores * weight) @ scores.T + np.diag(ridge)
        table[free] += 0.6 * np.linalg.solve(information, scores @ weight - ridge * table[free])
    table /= std
    table[:, coefficients.CONSTANT] -= table @ mean
    table[0, coefficients.RECENT] = _RECENT
    return table
