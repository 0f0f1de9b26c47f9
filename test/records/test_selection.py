import dataclasses

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import L1_HZ
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask
from gnss_mask.records.selection import signals_to_drop

SPREAD = [("G01", 85, 0), ("G02", 25, 0), ("G03", 25, 90), ("G04", 25, 180), ("G05", 25, 270)]


def dropped(clean, masked, l5=()):
    """Signals are (satellite, elevation, azimuth); the masked ones come in order of suspicion."""
    sats, elevation_deg, azimuth_deg = zip(*clean, *l5, *masked, strict=True)
    on_l5 = np.isin(np.arange(len(sats)), len(clean) + np.arange(len(l5)))
    known = {
        "signal_id": np.array([signals.signal_id(sat, "1C") for sat in sats]) + on_l5 * 0x400,
        "frequency_hz": np.where(on_l5, 1176.45e6, L1_HZ),
        "elevation_rad": np.radians(elevation_deg),
        "azimuth_rad": np.radians(azimuth_deg),
    }
    epoch = Epoch(**{field.name: known.get(field.name) for field in dataclasses.fields(Epoch)})
    p_fault = np.append(np.zeros(len(clean) + len(l5)), np.linspace(0.6, 1, len(masked)))
    return [
        signals.sat_name(signal >> 16) for signal in signals_to_drop(epoch, Mask.of(epoch, p_fault=p_fault))
    ]


def test_all_masked_signals_go_when_the_rest_give_a_fix():
    assert dropped(SPREAD, [("G06", 40, 45), ("E01", 50, 10)]) == ["G06", "E01"]


def test_the_least_suspect_stay_until_there_is_one_to_spare():
    assert dropped([], [*SPREAD, ("G06", 40, 45)]) == ["G06"]
    assert dropped(SPREAD[:2], SPREAD[2:4]) == []


def test_each_further_system_needs_a_satellite_for_its_clock():
    assert dropped([*SPREAD[:4], ("E01", 25, 270)], [("G06", 40, 45), ("G07", 40, 225)]) == ["G07"]


def test_low_satellites_and_other_bands_do_not_count():
    low, masked = ("G09", 12, 270), [("G08", 12, 45), SPREAD[4], ("G06", 40, 45)]
    assert dropped([*SPREAD[:4], low], masked, l5=[("G10", 40, 270)]) == ["G08", "G06"]


def test_satellites_all_along_the_street_are_not_enough():
    street = [(f"G1{n}", 20 + 12 * n, 180 * (n % 2)) for n in range(6)]
    assert dropped(street, [("G03", 25, 90), ("G05", 25, 270)]) == ["G05"]
