import dataclasses

import numpy as np
import pytest

from gnss_mask.filtering.noise.nominal import NoiseModel
from gnss_mask.filtering.noise.strength import path_cn0_dbhz
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from test.simulated import epochs_of, steps_of

EPOCH = epochs_of(duration_s=1, wall_height_m=0, n_bands=2, systems="GE")[0]
SECOND_BAND = EPOCH.frequency_hz < 1.5e9
GPS = EPOCH.signal_id >> 24 == ord("G")


def weakness_db(cn0_dbhz, epoch=EPOCH):
    """After five minutes of the same."""
    model = NoiseModel()
    for second in range(0, 300, 3):
        noise = model.update(dataclasses.replace(epoch, time_s=epoch.time_s + second, cn0_dbhz=cn0_dbhz))
    return noise.weakness_db


def test_a_band_that_the_antenna_hears_less_well_is_not_weak():
    assert weakness_db(45.0 - 9 * SECOND_BAND) == pytest.approx(0, abs=0.2)


def test_a_signal_that_is_weak_for_its_band_still_is():
    faded = np.arange(len(EPOCH)) == SECOND_BAND.argmax()
    assert weakness_db(45.0 - 9 * SECOND_BAND - 8 * faded)[faded] > 6


@pytest.mark.parametrize("loss_db", [7, 20])
def test_a_system_behind_a_wall_is_not_learnt_as_normal(loss_db):
    assert weakness_db(45.0 - loss_db * ~GPS)[~GPS] == pytest.approx(loss_db)


def test_semi_codeless_tracking_loses_twice_the_decibels():
    squared = GPS & SECOND_BAND
    epoch = dataclasses.replace(
        EPOCH, signal_id=np.where(squared, EPOCH.signal_id & ~0xFF | ord("W"), EPOCH.signal_id)
    )
    assert weakness_db(50.0 - 8 * GPS - 8 * squared, epoch)[GPS] == pytest.approx(8)
    assert weakness_db(50.0 - 20 * GPS, epoch)[GPS] == pytest.approx(20)  # unless its L1 is as weak


@pytest.mark.parametrize(("cn0_dbhz", "cycles", "held"), [(25, 0, True), (40, 0, False), (25, 1e8, False)])
def test_a_doppler_that_a_coasting_loop_repeats_is_no_measurement(cn0_dbhz, cycles, held):
    first, second = steps_of(duration_s=2, wall_height_m=0)
    columns = {
        name: getattr(second.raw, name).copy() for name in ("doppler_hz", "cn0_dbhz", "carrier_cycles")
    }
    for column, value in zip(columns.values(), (first.raw.doppler_hz[0], cn0_dbhz, cycles), strict=True):
        column[0] = value
    observer = Observer(Settings({"signals.min_elevation_deg": 0.0}), first.navigation)
    observer.observe(first.raw)
    epoch = observer.observe(dataclasses.replace(second.raw, **columns))
    assert epoch.signal_id[np.isnan(epoch.range_rate_mps)].tolist() == [second.raw.signal_id[0]] * held
    assert observer.builder.census.held_doppler == held


def test_rules_on_cn0_itself_see_the_l1_of_a_semi_codeless_signal():
    squared = GPS & SECOND_BAND
    ids = np.where(squared, EPOCH.signal_id & ~0xFF | ord("W"), EPOCH.signal_id)
    epoch = dataclasses.replace(EPOCH, signal_id=ids, cn0_dbhz=40.0 - 15 * SECOND_BAND)
    assert path_cn0_dbhz(epoch).tolist() == (40.0 - 15 * (SECOND_BAND & ~GPS)).tolist()
