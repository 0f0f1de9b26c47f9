import csv

import numpy as np
import pytest

from gnss_mask.cli.main import main
from gnss_mask.readers.truth import read_truth
from gnss_mask.simulation.canyon import Scenario, simulate_drive


def test_log_truth_and_labels_are_of_one_drive(tmp_path):
    log, truth, labels = (str(tmp_path / name) for name in ("drive.ubx", "truth.csv", "labels.csv"))
    options = ["--seed", "7", "--duration-s", "4", "--lon-deg", "-70.5", "--gps-tow-s", "604798"]
    assert main(["simulate", "-o", log, "--truth-out", truth, "--labels-out", labels, *options]) == 0
    steps = list(simulate_drive(Scenario(seed=7, duration_s=4, lon_deg=-70.5, gps_tow_s=604_798)))
    assert (tmp_path / "drive.ubx").read_bytes() == b"".join(step.to_ubx() for step in steps)
    positions_m = read_truth(truth).positions_m(np.array([step.raw.time_s for step in steps]))
    np.testing.assert_allclose(positions_m, [step.position_m for step in steps], rtol=0, atol=1e-3)
    with open(labels) as file:
        rows = [row for row in csv.DictReader(file) if (row["gps_week"], row["gps_tow"]) == ("2361", "1.000")]
    assert [(row["sat"], row["signal"]) for row in rows] == steps[3].raw.names()
    assert [row["nlos"] == "1" for row in rows] == steps[3].labels.nlos.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rate-hz", "fast"], "'rate_hz' is 'fast'"),
        (["--truth-out", "drive.ubx"], "a file of their own"),
        (["--truth-out", "missing/truth.csv"], "cannot write"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-o", "drive.ubx", *options]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line and not list(tmp_path.iterdir())
