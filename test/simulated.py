"""Simulated drives, ready for a detector or an estimator."""

from functools import cache

from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.simulation.canyon import Scenario, simulate_drive


@cache
def steps_of(**scenario):
    return list(simulate_drive(Scenario(**scenario)))


@cache
def epochs_of(**scenario):
    steps = steps_of(**scenario)
    observer = Observer(Settings(), steps[0].navigation)
    return [observer.observe(step.raw) for step in steps]
