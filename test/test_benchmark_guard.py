"""The guard that holds the benchmarks to their stored figures, and the suite that runs them."""

import math
import sys
import time

import pytest

from benchmarks.cost.turns import costs_in_turns
from benchmarks.guard import ERROR, SHARE, Guard
from benchmarks.suite import run_all


@pytest.fixture
def guard_of(tmp_path):
    """Makes guards of a benchmark that has reached 2 m and 90%."""

    def make(rms_m=2.0, coverage=0.9):
        guard = Guard("made.up", tmp_path)
        guard.add("a drive", ERROR, rms_m=rms_m)
        if coverage is not None:
            guard.add("a drive", SHARE, coverage=coverage)
        return guard

    assert make().verdict(whole=True, record=True) == 0
    return make


@pytest.mark.parametrize(
    ("rms_m", "coverage", "exit_code"),
    [
        (2.06, 0.891, 0),
        (1.0, 1.0, 0),
        (2.08, 0.9, 1),
        (2.0, 0.889, 1),
        (math.nan, 0.9, 1),
        (2.0, math.inf, 1),
    ],
)
def test_a_figure_may_get_better_but_worse_only_by_its_margin(guard_of, rms_m, coverage, exit_code):
    assert guard_of(rms_m, coverage).verdict(whole=True, record=False) == exit_code


def test_a_figure_must_be_stored_and_reported_once(guard_of):
    guard = guard_of()
    guard.add("another", ERROR, rms_m=1.0)
    assert guard.failures() == ["another: rms_m is 1, and has no stored value: run with --record"]
    with pytest.raises(ValueError, match="twice"):
        guard.add("another", ERROR, rms_m=1.0)


def test_only_a_whole_run_must_report_all_and_only_it_drops_a_stored_figure(guard_of):
    assert guard_of(coverage=None).verdict(whole=False, record=True) == 0
    assert guard_of(coverage=None).failures(whole=True) == [
        "a drive: coverage is stored, but no longer reported"
    ]
    assert guard_of(coverage=None).verdict(whole=True, record=True) == 0
    assert guard_of(coverage=None).failures(whole=True) == []


def test_recording_moves_the_limit_and_names_what_got_worse(guard_of, capsys):
    assert guard_of(3.0).verdict(whole=True, record=True) == 0
    assert "Recorded as worse: a drive: rms_m, from 2 to 3" in capsys.readouterr().out
    assert guard_of(3.05).failures() == []


def test_nan_is_never_recorded_or_read(guard_of, tmp_path):
    assert guard_of(math.nan).verdict(whole=True, record=True) == 1
    assert guard_of().failures(whole=True) == []
    (tmp_path / "reached" / "made.up.toml").write_text('"a drive" = { rms_m = nan }')
    with pytest.raises(ValueError, match="stored as nan"):
        guard_of()


def test_recording_does_not_move_a_written_limit(guard_of, tmp_path):
    (tmp_path / "limits.toml").write_text('["made.up"]\n"a drive" = { rms_m = 2.01 }')
    assert guard_of(2.01).failures() == []
    assert guard_of(2.02).verdict(whole=True, record=True) == 1


@pytest.mark.parametrize(
    ("value", "limits", "exit_code"),
    [
        (1.0, {"at_least": 1.0, "at_most": 1.0}, 0),
        (0.9, {"at_least": 1.0}, 1),
        (1.1, {"at_most": 1.0}, 1),
        (1.0, {"below": 1.0}, 1),
        (math.nan, {"at_most": 1.0}, 1),
        (1.0, {"at_most": math.nan}, 1),
    ],
)
def test_a_promise_is_checked_even_while_recording(guard_of, value, limits, exit_code):
    guard = guard_of()
    guard.require("a promise", value, **limits)
    assert guard.verdict(whole=True, record=True) == exit_code


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_suite_prints_in_order_and_names_what_failed(tmp_path, monkeypatch, capfd, jobs):
    (tmp_path / "made").mkdir()
    for name, wait_s, exit_code in (("slow", 0.3, 0), ("bad", 0, 1), ("timed", 0, 0)):
        code = (
            f"import sys, time; time.sleep({wait_s}); print('>{name}', *sys.argv[1:]); sys.exit({exit_code})"
        )
        (tmp_path / "made" / f"{name}.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    assert run_all("made", ["slow", "bad"], alone=["timed"], jobs=jobs, options=["--quick"]) == 1
    lines = capfd.readouterr().out.splitlines()
    assert [line for line in lines if line[:1] == ">"] == [">slow --quick", ">bad --quick", ">timed --quick"]
    assert lines[-1].startswith("Failed: bad (")


@pytest.mark.skipif(sys.platform != "linux", reason="forks a process that has threads")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_runs_that_take_turns_each_get_their_own_time_and_must_succeed():
    def busy(cpu_s):
        while time.process_time() < cpu_s:
            pass
        return 0

    short, long = costs_in_turns((lambda: busy(0.1), 1), (lambda: busy(0.4), 1))
    assert 0.09 < short.cpu_s < 0.39 < long.cpu_s
    with pytest.raises(SystemExit, match="exited with 3"):
        costs_in_turns((lambda: 3, 1), (lambda: busy(60), 1))
