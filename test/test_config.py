from pathlib import Path

import pytest

from gnss_mask.config import Config, parameter_groups
from gnss_mask.errors import ConfigError
from gnss_mask.filtering.motion import MotionParameters

PRESETS = Path(__file__).parents[1] / "config" / "motion"


def motion(config, node="position_node"):
    return config.settings(node).get(MotionParameters)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"motion.horizontal_accel_mps": 1}, "did you mean 'motion.horizontal_accel_mps2'"),
        ({"nonsense": 1}, r"unknown parameter 'nonsense'.*motion\.\*"),
        (
            {"motion.climb_duration_s": 0},
            "'motion.climb_duration_s' is 0, but must be a number from 1 to 1000",
        ),
        ({"motion.climb_duration_s": float("nan")}, "must be a number"),
        ({"motion.climb_duration_s": True}, "must be a number"),
        ({"signals.use_doppler": 1}, "must be true or false"),
        ({"signals.systems": "GX"}, "letters of GRECJ"),
        ({"estimator": "ukf"}, "one of ekf, pf, wls"),
        ({"detector": "mixture,magic"}, "unknown detector 'magic': choose from cmc"),
    ],
)
def test_a_bad_value_is_named_with_what_is_allowed(values, message):
    with pytest.raises(ConfigError, match=message):
        Config(values)


@pytest.mark.parametrize("given", [2, 2.0, "2e0"])
def test_a_float_may_be_written_as_people_do(given):
    value = motion(Config({"motion.climb_duration_s": given})).climb_duration_s
    assert (value, type(value)) == (2.0, float)


def test_a_file_gives_each_node_its_own_values_and_arguments_win(tmp_path):
    path = tmp_path / "nodes.yaml"
    path.write_text(
        "/**/mask_node:\n  ros__parameters:\n    motion: {climb_duration_s: 9, vertical_accel_mps2: 1}\n"
    )
    config = Config.from_file(path, {"motion.vertical_accel_mps2": 3})
    assert motion(config, "mask_node") == MotionParameters(vertical_accel_mps2=3, climb_duration_s=9)
    assert motion(config, "position_node") == MotionParameters(vertical_accel_mps2=3)


def test_the_car_preset_is_the_default():
    assert motion(Config.from_file(PRESETS / "car.yaml")) == MotionParameters()


def test_no_name_is_declared_twice():
    names = [spec.name for group in parameter_groups() for spec in group.specs().values()]
    assert len(names) == len(set(names))
