"""A simulated drive as files: the receiver's log, the true track, each signal's errors, and odometry."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import tee
from pathlib import Path

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.files import atomic_output
from gnss_mask.formats.odometry_csv import odometry_lines
from gnss_mask.formats.ubx.frames import NAV_PVT, frame
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.gnss.time import week_tow
from gnss_mask.records.base_epoch import Quality, ReceiverSolution
from gnss_mask.simulation.canyon import Scenario, Step, simulate_drive
from gnss_mask.simulation.rtk import simulate_rtk
from gnss_mask.simulation.wheels import simulate_odometry

_TRUTH_HEADER = b"gps_week,gps_tow,lat_deg,lon_deg,h_ell_m\n"
_LABELS_HEADER = b"gps_week,gps_tow,sat,signal,nlos,code_error_m,rate_error_mps\n"
# NAV-PVT's iTOW, fixType, flags, numSV, lon, lat, height, hMSL, hAcc, vAcc and pDOP. The rest stays zero.
_PVT = struct.Struct("<I16xBBxBiiiiII28xH14x")
_FIX_3D, _FLAGS_RTK_FIXED = 3, 0x83  # gnssFixOK, diffSoln, and carrSoln = 2


def write_drive(
    scenario: Scenario,
    log_path: Path,
    truth_path: Path | None = None,
    labels_path: Path | None = None,
    progress: Callable[[float], None] = lambda share: None,
    odometry_path: Path | None = None,
) -> None:
    """Write UBX, and CSV for each other path given."""
    kinds = (
        (log_path, b"", Step.to_ubx),
        (truth_path, _TRUTH_HEADER, _truth_row),
        (labels_path, _LABELS_HEADER, _label_rows),
    )
    outputs = [(Path(path), header, render) for path, header, render in kinds if path is not None]
    paths = [Path(path) for path in (log_path, truth_path, labels_path, odometry_path) if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise GnssMaskError("the log, the truth, the labels and the odometry each need a file of their own")
    with ExitStack() as stack:
        if odometry_path is not None:
            lines = odometry_lines(simulate_odometry(scenario))
            stack.enter_context(atomic_output(odometry_path)).writelines(lines)
        writers = []
        for path, header, render in outputs:
            file = stack.enter_context(atomic_output(path, "wb"))
            file.write(header)
            writers.append((file, render))
        log_file = writers[0][0]
        for n_done, (step, own_fix) in enumerate(_with_own_fixes(scenario), 1):
            for file, render in writers:
                file.write(render(step))
            log_file.write(own_fix)
            progress(n_done / scenario.n_epochs)


def _with_own_fixes(scenario: Scenario) -> Iterator[tuple[Step, bytes]]:
    if not scenario.rtk:
        return ((step, b"") for step in simulate_drive(scenario))
    steps, same_steps = tee(simulate_drive(scenario))
    pairs = zip(steps, simulate_rtk(same_steps, scenario), strict=True)
    return ((step, _nav_pvt(solution) * step.is_sent) for step, solution in pairs)


def _nav_pvt(one: ReceiverSolution) -> bytes:
    itow_ms = round(1e3 * week_tow(round(one.stamp.seconds, 3))[1])
    if one.quality is not Quality.RTK_FIXED:
        return frame(NAV_PVT, _PVT.pack(itow_ms, *[0] * 10))
    lengths_m = one.h_ell_m, one.h_ell_m - one.geoid_m, one.horizontal_std_m, one.vertical_std_m
    numbers = 1e7 * one.lon_deg, 1e7 * one.lat_deg, *(1e3 * length_m for length_m in lengths_m), 100 * one.dop
    return frame(
        NAV_PVT, _PVT.pack(itow_ms, _FIX_3D, _FLAGS_RTK_FIXED, one.n_satellites, *map(round, numbers))
    )


def _time_columns(step: Step) -> str:
    week, tow_s = week_tow(round(step.raw.time_s, 3))
    return f"{week},{tow_s:.3f}"


def _truth_row(step: Step) -> bytes:
    lat_deg, lon_deg, h_ell_m = to_geodetic(step.position_m)
    return f"{_time_columns(step)},{lat_deg:.9f},{lon_deg:.9f},{h_ell_m:.4f}\n".encode()


def _label_rows(step: Step) -> bytes:
    time, labels = _time_columns(step), step.labels
    columns = labels.nlos.tolist(), labels.code_error_m.tolist(), labels.rate_error_mps.tolist()
    return "".join(
        f"{time},{sat},{code},{nlos:d},{code_m:.3f},{rate_mps:.3f}\n"
        for (sat, code), nlos, code_m, rate_mps in zip(labels.names(), *columns, strict=True)
    ).encode()
