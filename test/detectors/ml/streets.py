"""Simulated drives, each made once."""

from functools import cache

from gnss_mask.config import Config
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive, truth_of
from gnss_mask.training.samples import label_drive


@cache
def street(**scenario):
    """The steps, and the epoch of each."""
    steps = list(simulate_drive(Scenario(**{"duration_s": 60, **scenario})))
    pipeline = Pipeline(Config({"detector": "none", "estimator": "wls"}))
    return steps, [result.epoch for result in pipeline.run(records_of(steps))]


def open_sky(**scenario):
    return street(**{"duration_s": 3, "wall_height_m": 0, **scenario})[1]


@cache
def labelled(seed):
    steps, epochs = street(seed=seed, duration_s=150, systems="GEC")
    return label_drive(f"street {seed}", epochs, truth_of(steps))
