import contextlib
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_mask.detectors.ml import model_file
from gnss_mask.detectors.ml.features import FEATURES
from gnss_mask.detectors.ml.model import Model
from gnss_mask.detectors.ml.model_file import DEFAULT_PATH, format_model, load_model, parse_model
from gnss_mask.errors import InputError
from gnss_mask.gnss.signals import GALILEO, GPS

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)
# Trained on a simulated drive by the first release. Never write it again: users keep such files.
VERSION_1 = Path(__file__).with_name("model_version_1.json")
SMALL = Model(
    ("cn0", "elevation"), "identity", {"other": [0.25], "G": [[0, 1.0, 0.1, [1, -1.0, 0.2, 0.3]], 0.5]}, 20.0
)
VALUES = np.array(
    [
        [1.0, 1.0, 0.2, 0.0, 0.1, 0.2, 1.0, 1.2, -1.0, -0.3, 0.05],
        [0.0, -0.5, 1.0, 0.5, 1.0, 1.0, 9.0, 0.7, 9.0, 1.5, 0.5],
        [-1.0, -1.5, 2.0, 1.0, 2.0, 2.0, 20.0, 0.4, 60.0, 8.0, 3.0],
    ],
    np.float32,
)
SYSTEM = np.array([GPS, GPS, GALILEO])


def small_with(**fields):
    return json.dumps({**json.loads(format_model(SMALL)), **fields})


def chain(depth):
    return [0, 0.0, 0.0, chain(depth - 1)] if depth else 0.0


def full(depth):
    return [0, 0.0, *[full(depth - 1)] * 2] if depth else 0.0


def test_scores_known_on_paper_with_a_fallback_for_other_systems():
    values = np.zeros((4, len(FEATURES)))
    values[:, :2] = [[0, 1], [-1, 2], [0, 2], [0, 2]]  # elevation, cn0
    model = parse_model(format_model(SMALL), "small")
    assert model.scores(values, np.array([GPS, GPS, GPS, GALILEO])) == pytest.approx([0.6, 0.7, 0.8, 0.25])


def test_a_version_1_file_still_gives_its_scores():
    model = load_model(VERSION_1)
    assert model.scores(VALUES, SYSTEM) == pytest.approx([0.9967094, 0.5435328, 0.0108059], abs=1e-6)
    assert (model.steepness, model.exponent) == (12, 0)


def test_the_shipped_model_is_small_and_says_what_it_learned_from():
    assert DEFAULT_PATH.stat().st_size < 150_000
    assert "berlin" in load_model(DEFAULT_PATH).note


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("12.0,", "12,").replace("trained on", "édité:").encode("latin-1"),
        lambda text: json.dumps(json.loads(text), indent=1, sort_keys=True).encode(),
    ],
)
def test_a_file_saved_another_way_is_the_same_model(tmp_path, save):
    (tmp_path / "m").write_bytes(save(VERSION_1.read_text()))
    assert load_model(tmp_path / "m").ensembles == load_model(VERSION_1).ensembles


REFUSED = {
    "empty": (b"", "not a model"),
    "pickle": (pickle.dumps(SMALL), "not a model"),
    "other json": (b'{"learner": {}}', "not a model"),
    "nested": (b"[" * 100_000, "not a model"),
    "cut": (format_model(SMALL)[:-20], "cut-off"),
    "digit": (format_model(SMALL).replace("0.25", "0.26"), "checksum"),
    "newer": (small_with(version=3), "upgrade gnss_mask"),
    "version": (small_with(version=True), "version"),
    "feature": (small_with(features=["cn0", "moon"]), "feature"),
    "index": (small_with(features=["cn0"]), "a node"),
    "link": (small_with(link="probit"), "link"),
    "steepness": (small_with(steepness=0), "steepness"),
    "exponent": (small_with(exponent=-1), "exponent"),
    "edited exponent": (small_with(exponent=2), "checksum"),
    "fallback": (small_with(ensembles={"G": [0.5]}), "no ensemble 'other'"),
    "system": (small_with(ensembles={"other": [0.5], "X": [0.5]}), "unknown system"),
    "nan": (small_with(ensembles={"other": [float("nan")]}), "a node"),
    "deep": (small_with(ensembles={"other": [chain(17)]}), "limit of 16"),
    "trees": (small_with(ensembles={"other": [0.0] * 501}), "1 to 500 trees"),
    "nodes": (small_with(ensembles={"other": [full(10)] * 100}), "limit of 200000 nodes"),
    "bytes": (gzip.compress(b" " * (model_file.MAX_BYTES + 1), 1), "limit of 4 MiB"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_file_gets_one_line_that_names_it_and_the_cause(tmp_path, case):
    content, cause = REFUSED[case]
    (tmp_path / "m.json").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=f"m.json .*{cause}") as error:
        load_model(tmp_path / "m.json")
    assert "\n" not in str(error.value)


@SEEDED
@given(
    st.integers(0, len(format_model(SMALL))), st.integers(0, 3), st.text('0123456789.,-e[]{}": G', max_size=3)
)
def test_damage_is_refused_or_changes_no_score(start, length, insert):
    text = format_model(SMALL)
    with contextlib.suppress(InputError):
        model = parse_model(text[:start] + insert + text[start + length :], "damaged")
        assert model.scores(VALUES, SYSTEM).tolist() == SMALL.scores(VALUES, SYSTEM).tolist()


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "other", "G", "cn0"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["other", "G", ""]), inner),
    max_leaves=8,
)


@SEEDED
@given(
    st.sampled_from(["format", "version", "note", "checksum", "features", "link", "steepness", "ensembles"]),
    JUNK,
)
def test_any_json_in_any_field_is_refused_or_harmless(field, junk):
    with contextlib.suppress(InputError):
        assert parse_model(small_with(**{field: junk}), "junk").ensembles == SMALL.ensembles


NUMBERS = st.floats(-3, 3)
TREES = st.recursive(
    NUMBERS,
    lambda tree: st.tuples(st.integers(0, VALUES.shape[1] - 1), NUMBERS, tree, tree).map(list),
    max_leaves=8,
)


def walk(tree, row):
    while isinstance(tree, list):
        tree = tree[2] if float(row[tree[0]]) <= tree[1] else tree[3]
    return tree


@SEEDED
@given(st.lists(TREES, min_size=1, max_size=3), st.lists(TREES, min_size=1, max_size=3))
def test_any_trees_survive_the_file_and_score_as_a_plain_walk_does(own, other):
    model = parse_model(format_model(Model(FEATURES, "logistic", {"G": own, "other": other}, 1.0)), "any")
    sums = [
        sum(walk(tree, row) for tree in trees) for row, trees in zip(VALUES, (own, own, other), strict=True)
    ]
    assert model.scores(VALUES, SYSTEM) == pytest.approx(1 / (1 + np.exp(-np.array(sums))))
