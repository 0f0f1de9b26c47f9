"""A program written against a release keeps working. These may grow, but never shrink or change."""

import json
from pathlib import Path

import pytest

from gnss_mask.plugins import detector_names
from test.release import surface

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def frozen(request):
    return json.loads(request.param.read_text())


def accepts(now, then):
    """Whether a list of choices, where empty means any, still takes all that it took."""
    return not now or (bool(then) and set(then) <= set(now))


def test_commands_keep_their_flags(frozen):
    commands = surface.commands()
    for command, flags in frozen["commands"].items():
        now = commands[command]
        for flag, then in flags.items():
            assert now[flag]["values"] == then["values"], (command, flag)
            assert accepts(now[flag]["choices"], then["choices"]), (command, flag)
        required = [{flag for flag, one in table.items() if one["required"]} for table in (now, flags)]
        assert required[0] <= required[1], command


def test_parameters_take_every_value_that_they_took(frozen):
    parameters = surface.parameters()
    for name, then in frozen["parameters"].items():
        now = parameters[name]
        assert now["type"] == then["type"], name
        assert now["range"][0] <= then["range"][0] <= then["range"][1] <= now["range"][1], name
        assert accepts(now["choices"], then["choices"]), name
    assert set(frozen["detectors"]) <= set(detector_names())


def test_messages_keep_their_type_hashes(frozen):
    messages = surface.messages()
    assert {name: messages[name] for name in frozen["messages"]} == frozen["messages"]


def test_python_calls_still_bind(frozen):
    api = surface.python_api()
    for name, then in frozen["python"].items():
        now = api[name]
        if then is None:
            assert now is None, name
            continue
        by_position = [one for one in then if not one.startswith("*")]
        assert [one.rstrip("=") for one in now[: len(by_position)]] == [
            one.rstrip("=") for one in by_position
        ]
        has_default = {one.strip("*="): one.endswith("=") for one in now}
        was_required = {one.strip("*") for one in then if not one.endswith("=")}
        assert {one.strip("*=") for one in then} <= set(has_default), name
        assert {one for one, optional in has_default.items() if not optional} <= was_required, name
