"""Fixes with answers known on paper, and a short simulated drive on disk."""

from functools import cache
from types import SimpleNamespace

import numpy as np

from gnss_mask.gnss.frames import enu_axes, to_ecef
from gnss_mask.gnss.time import from_week_tow
from gnss_mask.records.fix import Fix
from gnss_mask.simulation.drive_files import write_drive
from gnss_mask.simulation.scenario import Scenario

START_S = from_week_tow(2360, 180_000)  # 2025-04-01 01:59:42 UTC
ORIGIN = (-33.9, -70.6, 520.0)
N_EPOCHS = 30


def fix_at(elapsed_s, enu_m=(0, 0, 0), cov=((4, 1, 0), (1, 9, 0), (0, 0, 16)), hpl_m=10.0):
    """A fix that lies `enu_m` from `ORIGIN` and moves north."""
    position_m = to_ecef(*ORIGIN) + np.array(enu_m, float) @ enu_axes(*ORIGIN[:2])
    velocity_mps = np.array([0.0, 2.0, 0.0])
    return Fix(
        START_S + elapsed_s,
        position_m,
        velocity_mps,
        np.array(cov, float),
        np.eye(3) * 0.1**2,
        hpl_m,
        0.0,
        9,
        3,
        "G",
    )


@cache
def drive_files(base_folder):
    """Written once for all tests, which must not change it."""
    folder = base_folder / "short-drive"
    folder.mkdir()
    files = SimpleNamespace(log=folder / "drive.ubx", truth=folder / "truth.csv")
    write_drive(Scenario(duration_s=N_EPOCHS), files.log, files.truth)
    return files
