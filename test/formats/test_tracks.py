import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyrtklib5 as rtk
import pytest
from pyubx2 import UBXReader

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.tracks.track import Track
from gnss_mask.formats.tracks.writers import write_track
from gnss_mask.gnss.time import WEEK_S
from gnss_mask.readers.receiver_track import read_receiver_track
from gnss_mask.readers.tracks import read_track
from test import rtklib
from test.recordings import data_path
from test.tracks import ORIGIN, START_S, fix_at

FIXES = [fix_at(0), fix_at(1, (30, -40, 5), ((4, -2, 1), (-2, 9, 0.5), (1, 0.5, 16)))]


def written(path, fixes=FIXES):
    write_track(path, fixes)
    return path


def assert_same_positions(track, expected):
    for name, values in vars(expected).items():
        if name != "hpl_m":
            assert getattr(track, name) == pytest.approx(values, rel=0, abs=2e-9 if "deg" in name else 1e-3)


@pytest.mark.parametrize("name", ["track.csv", "track.pos"])
def test_a_track_reads_back(tmp_path, name):
    assert_same_positions(read_track(written(tmp_path / name)), Track.of(FIXES))


def test_the_first_release_s_columns_stay_in_place(tmp_path):
    frozen = (Path(__file__).with_name("data") / "track-0.1.csv").read_text().split()[0]
    assert written(tmp_path / "track.csv").read_text().startswith(frozen)


def test_the_last_instant_of_a_week_does_not_round_past_it(tmp_path):
    path = written(tmp_path / "track.csv", [fix_at(WEEK_S - 180_000 - 2e-7)])
    assert path.read_text().split()[1].startswith("2361,0.000000,")


@pytest.mark.parametrize(
    "options",
    [
        {"timef": 0},
        {"timef": 1, "times": rtk.TIMES_UTC},
        {"timef": 1, "times": rtk.TIMES_JST, "degf": 1},
        {"posf": rtk.SOLF_XYZ},
    ],
)
def test_rtklib_reads_our_pos_and_we_read_each_style_of_its_own(tmp_path, options):
    ours, theirs, solutions = written(tmp_path / "ours.pos"), tmp_path / "theirs.pos", rtk.solbuf_t()
    assert rtk.readsol([str(ours)], 1, solutions)
    assert [rtklib.seconds(solutions.data[i].time) for i in range(solutions.n)] == [START_S, START_S + 1]
    style = rtk.solopt_t()
    for name, value in {"timeu": 3, "outhead": 1, **options}.items():
        setattr(style, name, value)
    file = rtk.FileWrapper(str(theirs), "w")
    rtk.outsolhead(file, style)
    for index in range(solutions.n):
        rtk.outsol(file, solutions.data[index], rtklib.array([0, 0, 0]), style)
    del file  # closes it
    assert_same_positions(read_track(theirs), Track.of(FIXES))


def test_map_formats_put_longitude_first(tmp_path):
    features = json.loads(written(tmp_path / "track.geojson").read_text())["features"]
    assert len(features) == 2
    assert features[0]["geometry"]["coordinates"] == [-70.6, -33.9, 520]
    assert features[0]["properties"]["time"] == "2025-04-01T01:59:42.000+00:00"
    points = ElementTree.parse(written(tmp_path / "track.KML")).find(".//{*}coordinates").text.split()
    assert len(points) == 2
    assert tuple(map(float, points[0].split(","))) == ORIGIN[1::-1]


def test_tum_is_enu_about_the_first_fix_and_faces_along_the_course(tmp_path):
    half = math.sqrt(0.5)
    last = np.loadtxt(written(tmp_path / "track.tum"))[-1]
    assert last == pytest.approx([1743472783, 30, -40, 5, 0, 0, half, half], abs=1e-4, rel=0)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(GnssMaskError, match=r"end it in \.csv, \.geojson"):
        written(tmp_path / "track.gpx")


def test_the_receiver_s_own_fixes_agree_with_pyubx2():
    path = data_path("ubx/walk-20240925.ubx")
    with path.open("rb") as stream:
        frames = [frame for frame, _ in UBXReader(stream, parsing=False) if frame[2:4] == b"\x01\x07"]
    track, last = read_receiver_track([path]), UBXReader.parse(frames[-1])
    assert len(track) == len(frames)
    assert (track.time_s[-1], track.lat_deg[-1], track.lon_deg[-1], track.h_ell_m[-1]) == pytest.approx(
        (2333 * WEEK_S + last.iTOW / 1e3, last.lat, last.lon, last.height / 1e3), abs=1e-6, rel=0
    )
    assert len(read_track(path)) == len(frames)
