from pathlib import Path

import pytest

from gnss_mask.config import Config, parameter_groups
from gnss_mask.errors import ConfigError
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.ros.node_parameters import OdometryParameters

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


AUTOWARE = "wheel_radius wheel_base max_steer_angle base_frame map_frame vehicle_height"
NAV2 = "odom_frame_id global_frame_id robot_base_frame autostart port FollowPath.max_vel_x sensor_timeout"


def shared_file(tmp_path, names, section="/**"):
    path = tmp_path / "robot.yaml"
    lines = "".join(f"    {name}: 1\n" for name in names.split())
    path.write_text(f"{section}:\n  ros__parameters:\n    detector: none\n{lines}")
    return path


def test_a_shared_file_may_hold_other_nodes_parameters(tmp_path, caplog):
    config = Config.from_file(shared_file(tmp_path, f"{AUTOWARE} {NAV2}"))
    assert config.settings("mask_node").values == {"detector": "none"}
    assert "wheel_radius" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "detektor",
        "detectors",
        "Detector",
        "dirver",
        "frameid",
        "publishTF",
        "mask_timeout",
        "motion.speed",
        "signal.systems",
        "antena.offset",
        "motion_climb_duration_s",
        "odometry/datum",
    ],
)
def test_a_shared_file_may_not_hold_a_near_miss_or_a_wrong_name_in_our_sections(tmp_path, name):
    with pytest.raises(ConfigError, match=f"unknown parameter '{name}'"):
        Config.from_file(shared_file(tmp_path, name))


def test_what_can_be_for_our_nodes_alone_is_never_foreign(tmp_path):
    with pytest.raises(ConfigError, match="unknown parameter 'wheel_radius'"):
        Config.from_file(shared_file(tmp_path, "wheel_radius", "/**/mask_node"))
    (tmp_path / "plain.yaml").write_text("wheel_radius: 1\n")
    with pytest.raises(ConfigError, match="unknown parameter 'wheel_radius'"):
        Config.from_file(tmp_path / "plain.yaml")


@pytest.mark.parametrize(
    "given", [[52.5, 13, 76.25], "52.5, 13, 76.25", "[52.5,13,76.25]", ["52.5", "13", "76.25"]]
)
def test_the_datum_is_a_list_or_text(given):
    odometry = Config({"odometry.datum": given}).settings("position_node").get(OdometryParameters)
    assert odometry.geodetic_datum() == (52.5, 13.0, 76.25)


@pytest.mark.parametrize("given", [[52.5, 13], [91, 0, 0], [1, 2, "x"], [1, 2, float("nan")], 52.5])
def test_a_bad_datum_is_refused(given):
    with pytest.raises(ConfigError, match=r"'odometry\.datum'"):
        Config({"odometry.datum": given})
