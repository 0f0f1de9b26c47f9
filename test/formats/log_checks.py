"""Comparing what two logs hold."""

from dataclasses import fields
from functools import cache

import numpy as np

from gnss_mask.readers.logs import read_log
from gnss_mask.simulation.canyon import Scenario, simulate_drive


def plain(record):
    """A record as values that compare with ==, NaN included."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {
        name: np.nan_to_num(value, nan=-1.5).tolist() if isinstance(value, np.ndarray) else value
        for name, value in values.items()
    }


def content(paths):
    return [plain(record) for record in read_log(paths)]


@cache
def simulated_ubx(duration_s=12):
    return b"".join(step.to_ubx() for step in simulate_drive(Scenario(duration_s=duration_s, rate_hz=1)))


def saved(path, data):
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path
