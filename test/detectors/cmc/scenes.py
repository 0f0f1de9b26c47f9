"""Open-sky epochs, and ways to spoil them."""

import dataclasses
from functools import cache

import numpy as np

from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.simulation.canyon import simulate_drive
from gnss_mask.simulation.scenario import Scenario


@cache
def open_sky(**changes):
    """Noise-free unless asked, with the same signals in every epoch."""
    plain = {"duration_s": 40, "wall_height_m": 0, "systems": "G", "noise_scale": 0, "motion": "pedestrian"}
    steps = list(simulate_drive(Scenario(**{**plain, **changes})))
    observer = Observer(Settings(), steps[0].navigation)
    epochs = [observer.observe(step.raw) for step in steps]
    always = set.intersection(*(set(epoch.signal_id.tolist()) for epoch in epochs))
    return tuple(epoch.select(np.isin(epoch.signal_id, list(always))) for epoch in epochs)


def added(epochs, field, amounts, rows=slice(None)):
    """`amounts`, one an epoch, added to some rows of a field."""
    changed = []
    for epoch, amount in zip(epochs, np.broadcast_to(amounts, len(epochs)), strict=True):
        values = getattr(epoch, field).copy()
        values[rows] += amount
        changed.append(dataclasses.replace(epoch, **{field: values}))
    return changed


def step_at(epochs, index, size):
    return (np.arange(len(epochs)) >= index) * size


def masks(epochs, detector="cmc", **values):
    own = {f"cmc.{name}": value for name, value in values.items()}
    chain = DetectorChain(Settings({"detector": detector, "judge_doppler": False, **own}))
    result = [chain.detect(epoch) for epoch in epochs]
    assert chain.n_failures == 0, chain.last_failure
    return result


def corrections_m(epochs, **values):
    return np.array([mask.correction_m for mask in masks(epochs, **values)])
