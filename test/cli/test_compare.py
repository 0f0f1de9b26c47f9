import json
import os
import shutil
import sys
from pathlib import Path

import distributed
import pytest

from gnss_mask.config import Config
from gnss_mask.evaluation.trials import Trial, run_locally
from gnss_mask.readers.drive_list import Drive


def records(done):
    return [json.loads(line) for line in done.out.splitlines()]


def test_one_table_in_which_a_bad_log_does_not_stop_the_rest(cli, drive):
    Path("bad.ubx").write_text("not a log")
    Path("cut.ubx").write_bytes(drive.log.read_bytes()[:-9])
    done = cli("compare", "bad.ubx", "cut.ubx", "missing.ubx", "--truth", drive.truth, "-j", 1)
    header, *rows = map(str.split, done.out.splitlines())
    assert header[:4] == ["log", "configuration", "availability", "rms_m"]
    assert [row[:3] for row in rows] == [
        [log, detector, cell]
        for log, cell in (("bad.ubx", "failed:"), ("cut.ubx", "100.0%"), ("missing.ubx", "failed:"))
        for detector in ("none", "mixture")
    ]
    assert done.status == 2
    assert done.err.count("cut off") == 1
    assert done.err.endswith("4 of 6 runs failed\n")


def test_a_list_of_drives_on_a_dask_cluster_scores_as_solve_and_evaluate_do(cli, drive):
    shutil.copytree(drive.log.parent, "data")
    Path("data/drives.toml").write_text(
        '[city]\nobs = "drive.ubx"\ntruth = "truth.csv"\nnote = 1\n'
        '[blind]\nobs = ["drive.ubx"]\n[gone]\nobs = "x"'
    )
    # Threads over TCP: on a busy machine, worker processes miss the fixed timeout of their shutdown.
    options = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        address = cluster.scheduler_address
        done = cli("compare", "data/drives.toml", "--detector=threshold", "--json", "--scheduler", address)
    city, blind, gone = records(done)
    cli("solve", drive.log, "--detector=threshold", "-o", "track.csv")
    (expected,) = records(cli("evaluate", "track.csv", "--truth", drive.truth, "--json"))
    assert {name: city[name] for name in expected} == pytest.approx(expected, abs=1e-3)
    assert (blind["rms_m"], blind["availability"], blind["error"]) == (None, 1, None)
    assert "No such file" in gone["error"]


def test_every_combination_runs_and_is_held_to_the_limits(cli, drive):
    axes = "--detector=none", "--detector=threshold", "--estimator=wls", "--estimator=ekf"
    done = cli("compare", drive.log, *axes, "--truth", drive.truth, "--json", "-j2", "--max=rms_m=0.01")
    rms_m = {record["configuration"]: record["rms_m"] for record in records(done)}
    assert list(rms_m) == ["none wls", "none ekf", "threshold wls", "threshold ekf"]
    assert len(set(rms_m.values())) == done.err.count("above the limit") == 4
    assert done.status == 1


class FatalConfig:
    """Ends the process that unpickles it, as running out of memory would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_process_that_dies_costs_only_its_own_run(drive):
    trials = [Trial(Drive("city", (drive.log,)), "", config) for config in (FatalConfig(), Config())]
    outcomes = dict(run_locally(trials, 1))
    assert "died" in outcomes[0].error
    assert outcomes[1].figures["availability"] == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[a", "not valid TOML"),
        ("", "lists no drive"),
        ("[a]\nlog = 'x'", "needs obs"),
        ("[a]\nobs = 1", "in quotes"),
    ],
)
def test_a_bad_list_names_the_cause(cli, text, cause):
    Path("drives.toml").write_text(text)
    assert cause in cli("compare", "drives.toml").err


def test_without_dask_the_extra_is_named(cli, drive, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "dask[distributed]" in cli("compare", drive.log, "--scheduler", "unused").err
