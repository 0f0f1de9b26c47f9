import json
import os
import re
import shutil
from pathlib import Path

import numpy as np

from gnss_mask.gnss.time import to_unix
from gnss_mask.readers.tracks import read_track
from gnss_mask.ros.bags.writer import bag_output
from gnss_mask.ros.messages import header_message
from test.recordings import data_path


def test_the_report_agrees_with_evaluate_and_escapes_what_it_is_given(cli, drive):
    name = os.fsdecode(b"<img src=x onerror=alert(1)>&\xff.ubx")
    shutil.copy(drive.log, name)
    setting = "--set=signals.min_elevation_deg=12"
    assert cli("report", name, "--truth", drive.truth, setting, "-o", "report.html").status == 0
    page = Path("report.html").read_text()
    assert "<img src=x" not in page
    assert "&lt;img src=x onerror=alert(1)&gt;&amp;" in page
    assert "signals.min_elevation_deg: 12.0" in page
    assert not re.search(r"https?:|url\(", page)
    rms_m = []
    for detector in ("mixture", "none"):
        cli("solve", drive.log, setting, "--detector", detector, "-o", "track.csv")
        rms_m.append(json.loads(cli("evaluate", "track.csv", "--truth", drive.truth, "--json").out)["rms_m"])
    shown = re.search(r"RMS, m</td><td>(.*?)</td><td>(.*?)<", page).groups()
    assert all(abs(float(text) - value) < 0.006 for text, value in zip(shown, rms_m, strict=True))


def test_the_truth_is_never_overwritten(cli, drive):
    shutil.copy(drive.truth, "truth.csv")
    assert "over the input" in cli("report", drive.log, "--truth", "truth.csv", "-o", "truth.csv").err


def test_a_real_log_without_truth_shows_the_receiver_s_own_fix(cli):
    assert cli("report", data_path("ubx/walk-20240925.ubx"), "-o", "report.html").status == 0
    page = Path("report.html").read_text()
    assert page.count('<path class="receiver"') == 3  # map, time and distribution
    assert "Waiting for the first fix" in page


def test_a_bag_s_nav_sat_fix_is_the_receiver_s_own(cli, drive):
    truth = read_track(drive.truth)
    with bag_output("drive.mcap") as bag:
        layout = bag.make("std_msgs/msg/MultiArrayLayout", dim=[], data_offset=0)
        stream = bag.make(
            "std_msgs/msg/UInt8MultiArray", layout=layout, data=np.fromfile(drive.log, np.uint8)
        )
        bag.write("/ublox/raw", to_unix(truth.time_s[0]), stream)
        for unix_s, lat_deg, lon_deg in zip(
            map(to_unix, truth.time_s), truth.lat_deg, truth.lon_deg, strict=True
        ):
            fix = bag.make(
                "sensor_msgs/msg/NavSatFix",
                header=header_message(bag.make, unix_s, "gps"),
                status=bag.make("sensor_msgs/msg/NavSatStatus", status=0, service=1),
                latitude=lat_deg + 1e-3,
                longitude=lon_deg,
                altitude=0.0,
                position_covariance=np.zeros(9),
                position_covariance_type=0,
            )
            bag.write("/ublox/fix", unix_s, fix)
    assert cli("report", "drive.mcap", "--truth", drive.truth, "-o", "report.html").status == 0
    assert "<td>110.73</td>" in Path("report.html").read_text()  # a thousandth of a degree, at 22.3 north
