"""What release 0.2.0 wrote still opens whole. Its nodes recorded the trial, which has no subframes."""

from pathlib import Path

import numpy as np
import pytest

from gnss_mask import Config, read_navigation
from gnss_mask.cli.main import main
from gnss_mask.formats.ephemeris_cache import load_cache
from gnss_mask.formats.odometry_csv import read_odometry_csv
from gnss_mask.launching import bags
from gnss_mask.launching.arguments import ARGUMENTS
from gnss_mask.offline.aids import AidFiles
from gnss_mask.offline.run import OfflineRun
from gnss_mask.readers.tracks import read_track
from gnss_mask.ros import messages
from gnss_mask.ros.aiding_messages import AIDING, read_aiding
from test.release.stored import column, messages_in, rows

FOLDER = Path(__file__).with_name("0.2.0")
TRIAL = FOLDER / "trial"
N_EPOCHS, N_SAMPLES = 12, 56


def recorded_fixes():
    solutions = messages_in(TRIAL, messages.SOLUTION, messages.read_solution)
    statuses = messages_in(TRIAL, messages.SOLUTION_STATUS, lambda message: message)
    return [messages.with_status(*pair) for pair in zip(solutions, statuses, strict=True)]


def test_the_status_holds_what_the_track_does():
    fixes = recorded_fixes()
    assert ["+".join(fix.aids) for fix in fixes] == column(FOLDER / "track.csv", "aids")
    written_deg = [float(text or "nan") for text in column(FOLDER / "track.csv", "heading_deg")]
    assert np.degrees([fix.heading_rad for fix in fixes]) == pytest.approx(written_deg, abs=0.01, nan_ok=True)


def test_the_aiding_holds_the_speed_of_the_odometry_file():
    samples = list(read_odometry_csv(FOLDER / "odometry.csv"))
    odometry = [one.odometry for one in messages_in(TRIAL, AIDING, read_aiding)]
    assert (len(samples), len(odometry)) == (N_SAMPLES, N_EPOCHS)
    assert np.nanmean([one.speed_mps.mean() for one in odometry[1:]]) == pytest.approx(
        np.mean([one.speed_mps for one in samples]), abs=0.1
    )
    assert odometry[-1].antenna_offset_m == pytest.approx((0.5, 0.0, 1.2))


def test_the_cache_and_the_bag_hold_the_same_ephemerides():
    cached = load_cache(FOLDER / "ephemerides.json")
    assert len(cached) > 10
    assert sorted(map(repr, cached)) == sorted(map(repr, read_navigation(TRIAL)))


@pytest.mark.parametrize(
    ("log", "config", "odometry"),
    [
        (f"{TRIAL}:/rxmraw", Config.from_file(TRIAL / bags.PARAMETER_FILE), ()),
        (f"{TRIAL}:/rxmraw", Config(), (FOLDER / "odometry.csv",)),
        (f"{TRIAL}:/gnss_mask/observations", Config(), ()),
    ],
    ids=["by its own parameters", "with the odometry file", "from observations and aiding"],
)
def test_the_trial_solves_to_within_the_bound_that_it_holds(log, config, odometry):
    results = list(OfflineRun([Path(log)], [TRIAL], config, AidFiles(odometry)).results())
    for result, then in zip(results, recorded_fixes(), strict=True):
        assert np.linalg.norm(result.fix.position_m - then.position_m) < then.hpl_m
    assert {"speed", "yaw_rate"} <= set(results[-1].fix.aids)


def test_a_replay_takes_the_parameters_of_the_trial():
    scope = {name: one.default for name, one in ARGUMENTS.items()} | {"bag": str(TRIAL), "namespace": ""}
    setup = bags.replay_setup(scope, Path(__file__).parents[2] / "config")
    assert (setup.namespace, setup.parameters()["aiding.odometry_topic"]) == ("/gnss_mask", "/odom")


def test_the_model_gives_the_probabilities_that_it_gave(tmp_path):
    track, mask = tmp_path / "track.csv", tmp_path / "mask.csv"
    model = ["--detector", "ml", "--set", f"ml.model={FOLDER / 'model.json'}"]
    assert main(["solve", str(TRIAL), *model, "-o", str(track), "--mask-out", str(mask)]) == 0
    now, then = (np.array(column(path, "p_fault"), float) for path in (mask, FOLDER / "model_mask.csv"))
    assert now == pytest.approx(then, abs=0.01)


def test_the_track_opens_and_new_columns_come_after_its_own(tmp_path):
    assert len(read_track(FOLDER / "track.csv").time_s) == N_EPOCHS
    assert main(["solve", str(TRIAL), "-o", str(tmp_path / "track.csv")]) == 0
    then = rows(FOLDER / "track.csv")[0]
    assert rows(tmp_path / "track.csv")[0][: len(then)] == then
