import numpy as np
import pytest
from pyubx2 import UBXReader

from benchmarks.accuracy.filtered_rtklib import before_and_after
from benchmarks.drives import drive
from gnss_mask.config import Config
from gnss_mask.formats.ubx.frames import RAWX
from gnss_mask.formats.ubx.raw import decode
from gnss_mask.offline.log_filter import LogFilter
from gnss_mask.readers.logs import read_log, read_navigation, split_ubx
from test.formats.log_checks import saved
from test.formats.rinex.samples import by_name
from test.recordings import data_path

WEAK = Config({"detector": "threshold", "threshold.min_cn0_dbhz": 35, "threshold.min_elevation_deg": 0})


def filtered(path, config, nav=()):
    log_filter = LogFilter(config, read_navigation(nav))
    return b"".join(log_filter.run([path])), log_filter


@pytest.fixture(params=["berlin", "tst2021-f9p"], ids=["RINEX 2", "RINEX 3"])
def excerpt(request, tmp_path):
    """The start of a real file, cut off as it comes, and its navigation files."""
    data_path()
    files = drive(request.param)
    return saved(tmp_path / "drive.obs", files.obs.read_bytes()[:150_000]), files.nav


def test_rinex_without_a_mask_is_copied_exactly(excerpt):
    path, nav = excerpt
    assert filtered(path, Config({"detector": "none"}), nav)[0] == path.read_bytes()


def test_rinex_loses_its_masked_signals_and_nothing_else(tmp_path, excerpt):
    path, nav = excerpt
    data, log_filter = filtered(path, WEAK, nav)
    assert data.split(b"END OF HEADER")[0] == path.read_bytes().split(b"END OF HEADER")[0]
    lost = []
    for old, new in zip(read_log(path), read_log(saved(tmp_path / "out", data)), strict=True):
        before, after = by_name(old), by_name(new)
        assert new.time_s == old.time_s
        assert after.items() <= before.items()
        lost += [before[name][3] for name in before.keys() - after.keys()]
    assert len(lost) == log_filter.n_dropped > 100
    assert max(lost) < 35


def test_ubx_loses_its_masked_signals_and_nothing_else():
    path = data_path("ubx/walk-20240925.ubx")
    data, log_filter = filtered(path, WEAK)
    pairs = list(zip(split_ubx([path.read_bytes()], path), split_ubx([data], path), strict=True))
    changed = [(old, new) for old, new in pairs if old != new]
    assert {old.kind for old, _ in changed} == {RAWX}
    lost = []
    for old, new in changed:
        before, after = decode(old).meas, decode(new).meas
        kept = np.array([row.tobytes() in new.payload for row in before])
        assert before[kept].tobytes() == after.tobytes()
        assert old.payload[:11] + old.payload[12:16] == new.payload[:11] + new.payload[12:16]
        lost += before[~kept]["cno"].tolist()
    assert len(lost) == log_filter.n_dropped > 100
    assert max(lost) < 35
    assert UBXReader.parse(new.data).numMeas == len(after)


@pytest.mark.parametrize("name", ["tst2019", "tst2021-f9p", "berlin"])
def test_rtklib_halves_its_error_on_the_filtered_log(name):
    data_path()
    before, after = before_and_after(drive(name), Config())
    assert after.median_m <= 0.5 * before.median_m
    assert after.n_solved >= 0.98 * before.n_solved
