import dataclasses
import math

import numpy as np
import pytest

from gnss_mask.errors import InputError
from gnss_mask.records.aiding import NO_AIDING, Aiding
from gnss_mask.records.corrections import Corrections, ReceiverFix
from gnss_mask.records.odometry import Calibration, Odometry
from gnss_mask.ros.aiding_messages import OdomPose, aiding_message, read_aiding, read_odom_pose
from gnss_mask.ros.messages import status_message, with_status
from gnss_mask.ros.transforms import OdomTrail, map_to_odom
from test.aided_bag import odometry_message, twist_message
from test.formats.wire import HEADER, make, over_the_wire
from test.ros.test_fix_messages import fix_at
from test.ros.test_messages import EPOCH, TIME_S

AIDING = Aiding(
    Odometry(
        0.2, np.array([1.0, -2]), np.array([np.nan, 0.5]), np.array([0.1, 0.2]), 0.03, math.nan, (1, 2, 3)
    ),
    Corrections(1.5, 900.0, 0.25, (4.0, 5.0, 6.0), 2.0, 17),
    ReceiverFix(TIME_S, (7.0, 8.0, 9.0), 0.01, 0.02),
)
POSE = OdomPose("odom", (10.0, 0.0, 1.0), 0.5)


def sent(aiding=AIDING, pose=POSE):
    return over_the_wire(aiding_message(make, HEADER, dataclasses.replace(EPOCH, aiding=aiding), pose))


def test_every_field_of_the_aids_comes_through():
    np.testing.assert_equal(dataclasses.asdict(read_aiding(sent())), dataclasses.asdict(AIDING))
    assert read_odom_pose(sent()) == POSE
    assert (read_aiding(sent(NO_AIDING)), read_odom_pose(sent(pose=None))) == (NO_AIDING, None)


@pytest.mark.parametrize(
    "change",
    [
        {"speed_mps": np.zeros(3)},
        {"yaw_rate_radps": np.array([0, np.inf])},
        {"duration_s": math.nan},
        {"speed_std_mps": -1.0},
        {"antenna_offset_m": np.full(3, np.nan)},
        {"remaining": 1.5},
        {"baseline_m": math.nan},
        {"receiver_vertical_std_m": -1.0},
        {"receiver_position_m": np.full(3, np.inf)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_impossible_aids_are_refused(change):
    with pytest.raises(InputError):
        read_aiding(dataclasses.replace(sent(), **change))


def test_the_status_completes_a_solution():
    plain = fix_at()
    full = fix_at(
        heading_rad=1.0,
        heading_std_rad=0.1,
        origin_m=np.ones(3),
        origin_cov_enu_m2=np.eye(3),
        aids=("speed", "base"),
        rejected_aids=("yaw_rate",),
        correction_age_s=2.0,
        calibration=Calibration(1.01, 0.6, 0.99, 0.003),
    )
    for fix in (plain, full):
        status = over_the_wire(status_message(make, HEADER, TIME_S, fix))
        np.testing.assert_equal(dataclasses.asdict(with_status(plain, status)), dataclasses.asdict(fix))


def test_map_to_odom_on_paper():
    """Ten metres along odom's x, which points north."""
    transform = map_to_odom(np.array([3.0, 4.0, 5.0]), math.pi / 2, POSE)
    assert transform.translation_m == pytest.approx([3, -6, 4])


def test_the_trail_turns_the_short_way_and_knows_its_ends():
    trail = OdomTrail()

    def add(stamp_s, place_m, yaw_rad):
        trail.add(stamp_s, odometry_message(make, stamp_s, twist_message(make, 0, 0), place_m, yaw_rad))

    add(100.0, 0j, 3.0)
    add(100.2, 2 + 4j, -3.0)
    assert trail.at(100.1).position_m == pytest.approx((1, 2, 0))
    assert trail.at(100.1).yaw_rad == pytest.approx(math.pi)
    assert trail.at(100.3).position_m == pytest.approx((3, 6, 0))
    assert trail.at(99.9) is trail.at(101.0) is trail.at(math.nan) is None
    add(100.4, complex(math.nan), 0.0)
    assert trail.at(100.3) is None
    add(10.0, 0j, 0.0)  # the bag loops
    add(10.2, 2j, 0.0)
    assert trail.at(10.1).position_m == pytest.approx((0, 1, 0))
