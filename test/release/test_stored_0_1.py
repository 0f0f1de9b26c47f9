"""What release 0.1.0 wrote still opens whole."""

from pathlib import Path

import numpy as np
import pytest

from gnss_mask import Config, Pipeline, read_log
from gnss_mask.cli.main import main
from gnss_mask.readers.tracks import read_track
from gnss_mask.ros import messages
from test.release.stored import messages_in, rows

FIRST = Path(__file__).with_name("0.1.0")
N_EPOCHS = 12


def stored(type_name, read):
    return messages_in(FIRST / "topics.mcap", type_name, read)


def test_every_message_of_the_bag_is_read():
    epochs = stored(messages.OBSERVATIONS, messages.read_observations)
    masks = stored(messages.MASK, messages.read_mask)
    fixes = stored(messages.SOLUTION, messages.read_solution)
    assert len(epochs) == len(masks) == len(fixes) == N_EPOCHS
    assert [mask.names() for mask in masks] == [epoch.names() for epoch in epochs]
    header, *track = rows(FIRST / "track.csv")
    written_deg = [float(row[header.index("lat_deg")]) for row in track]
    assert [fix.geodetic[0] for fix in fixes] == pytest.approx(written_deg, abs=1e-8)


def test_the_bag_solves_to_within_the_bound_that_it_holds():
    results = list(Pipeline(Config.from_file(FIRST / "config.yaml")).run(read_log(FIRST / "topics.mcap")))
    for result, then in zip(results, stored(messages.SOLUTION, messages.read_solution), strict=True):
        assert np.linalg.norm(result.fix.position_m - then.position_m) < then.hpl_m


def test_the_track_opens():
    assert len(read_track(FIRST / "track.csv").time_s) == N_EPOCHS


def test_new_csv_columns_come_after_the_released_ones(tmp_path):
    track, mask = tmp_path / "track.csv", tmp_path / "mask.csv"
    assert main(["solve", str(FIRST / "topics.mcap"), "-o", str(track), "--mask-out", str(mask)]) == 0
    for path in (track, mask):
        then = rows(FIRST / path.name)[0]
        assert rows(path)[0][: len(then)] == then


def test_a_drive_list_with_notes_opens(capsys):
    assert main(["compare", str(FIRST / "drives.toml"), "--detector", "mixture"]) == 0
    assert "simulated" in capsys.readouterr().out
