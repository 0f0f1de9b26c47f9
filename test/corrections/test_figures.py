"""The figures of docs/corrections.md, on the real drives."""

import pytest

from benchmarks.aids import corrections, corrections_rtk
from test.recordings import data_path


@pytest.mark.parametrize("name", corrections.REQUIRED_RMS_M)
def test_a_base_meets_its_targets(name):
    data_path()
    assert corrections.base_misses(name) == []


@pytest.mark.parametrize("name", corrections.REQUIRED_CARRIED_M)
def test_the_receivers_fix_is_followed_carried_and_checked(name):
    data_path()
    trial = corrections_rtk.trial(name, every_s=60 if name == "galway-walk" else 15)
    assert len(trial.withheld_m) >= 3
    assert corrections.receiver_misses(name, trial) == []
