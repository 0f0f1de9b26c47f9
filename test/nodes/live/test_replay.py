import dataclasses
import os
import re
import signal
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks import drives
from gnss_mask.cli.main import main
from gnss_mask.config import Config
from gnss_mask.formats.ubx.raw import Rawx, encode
from gnss_mask.nodes.replay.player import replay
from gnss_mask.pipeline import Pipeline
from gnss_mask.simulation.canyon import records_of
from test.emulated_receiver import wait_until
from test.nodes.live.rig import assert_same_track, drive
from test.recordings import data_path


def test_replay_of_a_real_drive_matches_solve(tmp_path):
    data_path()
    files = drives.drive("tst2021-f9p")
    for command in ("solve", "replay"):
        assert (
            main([command, str(files.obs), *map(str, files.nav), "-o", str(tmp_path / f"{command}.csv")]) == 0
        )
    replayed, solved = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True) for name in ("replay.csv", "solve.csv")
    )
    assert replayed.dtype.names == solved.dtype.names
    assert len(replayed) == len(solved) > 650
    for column in solved.dtype.names:
        tolerance = 5e-8 if column.endswith("_deg") else 0.005  # half a centimetre
        np.testing.assert_allclose(replayed[column], solved[column], rtol=0, atol=tolerance, err_msg=column)


def test_disorder_and_our_own_observations_replay_as_they_solve():
    steps = list(islice(drive(), 60))
    untimed = [dataclasses.replace(steps[0].raw, time_s=5.0)] * 400
    repeated, short_seek = [steps[19].raw] * 400, [step.raw for step in steps[22:40]]
    records = [*untimed, *records_of(steps[:20]), *repeated, *records_of(steps[20:30]), *short_seek]
    config = Config({"detector": "threshold", "signals.systems": "GE", "motion.vertical_accel_mps2": 1})
    results = list(Pipeline(config).run(records))
    assert_same_track(list(replay(records, config)), [result.fix for result in results])

    epochs = [result.epoch for result in results]
    assert_same_track(list(replay(epochs, config)), [result.fix for result in results])


def test_a_log_without_a_fix_gets_its_cause_and_no_track(tmp_path, capsys):
    log = tmp_path / "log.ubx"
    log.write_bytes(b"".join(encode(Rawx.from_epoch(step.raw)) for step in islice(drive(), 6)))
    assert main(["replay", str(log), "-o", str(tmp_path / "track.csv")]) == 2
    assert "no ephemerides" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [log]


def test_rate_paces_the_log():
    read_s = []

    def records():
        for record in records_of(islice(drive(), 22)):
            read_s.append(time.monotonic())
            yield record

    assert len(list(replay(records(), Config(), rate=10))) == 22
    assert read_s[-1] - read_s[0] > 1.9  # 20 s of the log lie before its last record


def test_the_nodes_stay_private_and_do_not_outlive_a_killed_replay(tmp_path):
    log = tmp_path / "log.ubx"
    log.write_bytes(b"".join(step.to_ubx() for step in islice(drive(), 300)))
    command = [
        sys.executable,
        "-m",
        "gnss_mask",
        "replay",
        str(log),
        "--rate",
        "1",
        "-o",
        str(tmp_path / "t.csv"),
    ]
    environment = {
        **os.environ,
        "ROS_DOMAIN_ID": "7",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF",
        "TMPDIR": str(tmp_path),
    }
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            domain = re.search(r"ROS_DOMAIN_ID=(\d+)", process.stderr.readline())[1]
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            settings = [Path(f"/proc/{pid}/environ").read_text().split("\0") for pid in children]
        finally:
            process.send_signal(signal.SIGKILL)
    assert domain != "7"
    assert len(children) == 3
    assert all(
        {f"ROS_DOMAIN_ID={domain}", "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"} <= set(one) for one in settings
    )
    wait_until(lambda: not any(map(is_alive, children)))


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_demo(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo.html")]) == 0
    out, err = capsys.readouterr()
    without_m, with_m = (float(rms) for rms in re.findall(r"the mask +([\d.]+) m", out))
    assert with_m < without_m / 2
    assert re.search(r"with the mask .* 85.0%\nand with odometry +0\.\d+ m .* 100.0%", out)  # the tunnel
    assert "simulated" in out
    assert "ROS 2 nodes" in err
    assert "simulated" in (tmp_path / "demo.html").read_text()
