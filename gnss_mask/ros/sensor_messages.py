"""Each sensor's odometry as a `MotionSensors` message, and back. It adds to the epoch's `Aiding`."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.odometry import MAX_SOURCES
from gnss_mask.ros.messages import Make, require_finite

MOTION_SENSORS = "gnss_mask/msg/MotionSensors"
_SLICES = ("speed_mps", "lateral_mps", "yaw_rate_radps")
_STDS = ("speed_std_mps", "yaw_rate_std_radps")


class SensorSlices(NamedTuple):
    time_s: float
    names: list[str]
    slices: Floats  # by quantity, sensor and slice
    stds: Floats  # by quantity and sensor

    def attach(self, epoch: Epoch) -> Epoch:
        """An epoch whose own odometry is missing, or is cut otherwise, stays as it is."""
        merged = epoch.aiding.odometry
        if merged is None or not self.names or self.slices.shape[2] != len(merged.speed_mps):
            return epoch
        sources = tuple(
            dataclasses.replace(
                merged,
                **dict(zip(_SLICES, self.slices[:, index], strict=True)),
                **dict(zip(_STDS, self.stds[:, index].tolist(), strict=True)),
                source=name,
            )
            for index, name in enumerate(self.names)
        )
        odometry = dataclasses.replace(merged, sources=sources)
        return dataclasses.replace(epoch, aiding=dataclasses.replace(epoch.aiding, odometry=odometry))


def motion_sensors_message(make: Make, header: Any, epoch: Epoch) -> Any:
    odometry = epoch.aiding.odometry
    sources = odometry.each if odometry else ()
    return make(
        MOTION_SENSORS,
        header=header,
        gps_time_s=float(epoch.time_s),
        source=[one.source for one in sources],
        **{
            name: np.array([getattr(one, name) for one in sources], float).ravel() for name in _STDS + _SLICES
        },
    )


def read_motion_sensors(message: Any) -> SensorSlices:
    names = list(message.source)
    if len(set(names)) < len(names) or len(names) > MAX_SOURCES:
        raise InputError(f"it must name at most {MAX_SOURCES} sensors, each once")
    n_values, n_sensors = len(message.speed_mps), max(len(names), 1)
    lengths = [len(getattr(message, name)) for name in _SLICES + _STDS]
    if lengths != [n_values] * len(_SLICES) + [len(names)] * len(_STDS) or n_values % n_sensors:
        raise InputError("its arrays do not have the same number of values for each sensor")
    slices, stds = (np.array([getattr(message, name) for name in group], float) for group in (_SLICES, _STDS))
    for values in (slices, stds):
        require_finite(values[~np.isnan(values)])
    return SensorSlices(
        float(message.gps_time_s), names, slices.reshape(len(_SLICES), n_sensors, n_values // n_sensors), stds
    )
