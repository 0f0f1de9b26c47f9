"""The package as pip or colcon installed it, seen from outside the checkout."""

import subprocess
import sys

SCRIPT = """
from importlib.resources import files
from gnss_mask import Pipeline, __version__
from gnss_mask.cli.main import main

assert files("gnss_mask").joinpath("py.typed").is_file()
assert main(["simulate", "--duration-s", "20", "-o", "drive.ubx"]) == 0
assert main(["solve", "drive.ubx", "-o", "track.csv"]) == 0
"""


def test_the_api_and_the_command_line_work(tmp_path):
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, check=True)
    assert len((tmp_path / "track.csv").read_text().splitlines()) > 10
