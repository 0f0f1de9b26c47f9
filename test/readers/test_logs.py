import gzip
from itertools import permutations

import pytest

from gnss_mask.errors import InputError
from gnss_mask.readers.logs import read_log, read_navigation, read_ubx, sort_inputs
from test.formats.log_checks import content, saved, simulated_ubx
from test.formats.rinex import samples
from test.recordings import data_path


def test_parts_in_any_order_give_the_whole(tmp_path, caplog):
    whole = content(saved(tmp_path / "whole", samples.observations(3.04, range(6))))
    parts = [saved(tmp_path / f"{9 - n}", samples.observations(3.04, (n, n + 1))) for n in (0, 2, 4)]
    for order in permutations(parts):
        assert content([*order, order[0]]) == whole
    assert not caplog.text


def test_overlapping_parts_give_each_epoch_once(tmp_path, caplog):
    parts = [saved(tmp_path / str(n), samples.observations(3.04, range(n, n + 4))) for n in (2, 0)]
    assert [raw.time_s - samples.START_S for raw in read_log(parts)] == list(range(6))
    assert "skipped 2 epochs" in caplog.text


def test_ubx_parts_may_meet_within_a_frame(tmp_path, caplog):
    data = simulated_ubx()
    parts = [saved(tmp_path / "a", data[-5000:]), saved(tmp_path / "b", gzip.compress(data[:-5000]))]
    assert content(parts) == content(saved(tmp_path / "whole", data))
    assert b"".join(read_ubx(parts)) == data
    assert not caplog.text


def test_cut_ubx_gives_all_but_its_last_message(tmp_path, caplog):
    whole = content(saved(tmp_path / "whole", simulated_ubx()))
    assert content(saved(tmp_path / "cut", simulated_ubx()[:-10])) == whole[:-1]
    assert "cut off" in caplog.text


def test_navigation_does_not_depend_on_the_order_of_files():
    files = sorted(data_path("hk-tst-20200603").glob("hksc*"))
    assert read_navigation(files) == read_navigation(files[::-1])


def test_progress_rises_to_one(tmp_path):
    parts = [saved(tmp_path / str(n), samples.observations(3.04, [n])) for n in range(2)]
    shares = []
    list(read_log(parts, shares.append))
    assert shares == [0.5, 1]


def test_files_in_the_wrong_role(tmp_path):
    nav, obs = (
        saved(tmp_path / "nav", samples.navigation()),
        saved(tmp_path / "obs", samples.observations(3.04)),
    )
    with pytest.raises(InputError, match="only navigation data"):
        sort_inputs([nav])
    with pytest.raises(InputError, match="not a log"):
        content(nav)
    with pytest.raises(InputError, match="not a RINEX navigation file"):
        read_navigation(obs)
