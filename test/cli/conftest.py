"""Running a command in this process."""

from types import SimpleNamespace

import pytest

from gnss_mask.cli.main import main
from test.tracks import drive_files


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def drive(tmp_path_factory):
    return drive_files(tmp_path_factory.getbasetemp())
