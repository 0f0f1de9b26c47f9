import argparse
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gnss_mask import __version__
from gnss_mask.cli import options, progress, solve
from gnss_mask.errors import ConfigError, GnssMaskError
from gnss_mask.extras import require

ROOT = Path(__file__).parents[2]


def test_version_help_and_an_unknown_command(cli):
    assert cli("--version").out == f"gnss-mask {__version__}\n"
    assert "solve" in cli().out
    assert cli("slove").status == 2


@pytest.mark.parametrize("command", ["solve", "evaluate", "compare", "report"])
def test_a_command_has_help(cli, command):
    assert cli(command, "--help").out.startswith(f"usage: gnss-mask {command}")


def test_threads_are_limited_before_numpy_loads():
    code = (
        "import os, sys; from gnss_mask.cli.main import main; assert 'numpy' not in sys.modules\n"
        "try: main(['--version'])\nfinally: print(os.environ['OPENBLAS_NUM_THREADS'])"
    )
    clean = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    output = subprocess.check_output([sys.executable, "-c", code], env=clean, cwd=ROOT, text=True)
    assert output.split()[-1] == "1"


def test_a_closed_pipe_is_quiet(drive):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "gnss_mask", "evaluate", drive.truth, "--truth", drive.truth]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_is_quiet_and_leaves_the_old_output(cli, drive, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(solve, "mask_rows", interrupt)
    Path("track.csv").write_text("old")
    done = cli("solve", drive.log, "-o", "track.csv", "--mask-out", "mask.csv")
    assert (done.status, done.err) == (130, "")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"track.csv": "old"}


def test_set_wins_over_the_file_and_takes_the_declared_type(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("/**:\n  ros__parameters:\n    signals.systems: G\n    signals.use_carrier: false\n")
    parser = argparse.ArgumentParser()
    options.add_config_arguments(parser)
    assignments = ["signals.systems:=GE", "signals.use_doppler=False", "signals.min_elevation_deg=15"]
    args = parser.parse_args([f"--config={path}", "--detector=none", *(f"--set={a}" for a in assignments)])
    assert options.load_config(args).settings("observation_node").values == {
        "signals.systems": "GE",
        "signals.use_carrier": False,
        "signals.use_doppler": False,
        "signals.min_elevation_deg": 15.0,
        "detector": "none",
    }


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [("systems", "NAME=VALUE"), ("signals.system=G", "did you mean"), ("signals.use_doppler=2", "true or")],
)
def test_a_bad_assignment_is_refused(assignment, cause):
    with pytest.raises(ConfigError, match=cause):
        options.make_config(None, [assignment], None, None)


def test_progress_shows_only_on_long_work(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(progress, "time", SimpleNamespace(monotonic=iter([0, 1, 30, 31]).__next__))
        with progress.Progress("solving") as show:
            for share in (0.01, 0.25, 0.26):
                show(share)
    assert capsys.readouterr().err == "solving: 25%, 01:30 left\n"


def test_a_missing_extra_is_named():
    with pytest.raises(GnssMaskError, match=r"'dask' extra .* pip install .*'dask\[distributed\]'"):
        require("gnss_mask_no_such_module", "dask")
