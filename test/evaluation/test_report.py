import base64
import dataclasses
import io
import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

from gnss_mask.evaluation.report import render_report
from gnss_mask.evaluation.report.drawing import COLOURS
from gnss_mask.evaluation.report.incidents import find_incidents
from gnss_mask.evaluation.report.view import View
from gnss_mask.evaluation.run import SIGNAL_DTYPE, Run
from gnss_mask.formats.tracks.track import Track
from gnss_mask.gnss.signals import sat_id
from gnss_mask.pipeline import Pipeline
from gnss_mask.readers.logs import read_log
from gnss_mask.readers.truth import Truth
from test.tracks import N_EPOCHS, ORIGIN, START_S, drive_files, fix_at

STATIC = Truth(Track.from_rows([(math.nan, *ORIGIN)]))


def make_run(elapsed_s, track, n_sats=2):
    """G01 stands low in the east and is always masked. The others are clean."""
    signals = np.zeros((len(elapsed_s), n_sats), SIGNAL_DTYPE)
    signals["sat"], signals["elevation_rad"] = sat_id("G01") + np.arange(n_sats), math.pi / 2
    signals[:, 0] = sat_id("G01"), True, 1, math.pi / 6, math.pi / 2
    ones = np.ones(len(elapsed_s), int)
    return Run(
        START_S + np.array(elapsed_s, float), n_sats * ones, ones, 9 * ones, signals.ravel(), track, 18
    )


@pytest.fixture
def troubled():
    """No fix before 2 s or from 30 to 33 s, 25 m off at 11 s, and no data from 40 to 50 s."""
    elapsed_s = [*range(40), *range(50, 60)]
    east_m = {10: 12, 11: 25, 12: 7}
    fixes = [fix_at(t, (east_m.get(t, 1), 0, 0)) for t in elapsed_s if t >= 2 and not 30 <= t < 33]
    return make_run(elapsed_s, Track.of(fixes))


def test_incidents_say_what_and_when(troubled):
    incidents = find_incidents(View.of(troubled, STATIC, None, None))
    assert [(i.title, [(e.start_s - START_S, e.end_s - START_S) for e in i.episodes]) for i in incidents] == [
        ("Error beyond its bound", [(10, 12)]),
        ("Fix lost", [(30, 33)]),
        ("Gap in the log", [(40, 50)]),
        ("Error over 5 m", [(10, 13)]),
        ("Waiting for the first fix", [(0, 2)]),
    ]
    assert "<b>01:59:52</b> for 2 s, up to 25.0 m" in render_report("", troubled, truth=STATIC)


def test_the_mask_chart_and_the_sky_show_each_satellite_where_it_is(troubled):
    page = render_report("", troubled)
    image = imread(io.BytesIO(base64.b64decode(re.search(r"base64,([^\"]+)", page)[1])))
    assert [to_hex(pixel) for pixel in image[:, 0]] == [COLOURS[-1], COLOURS[0]]
    assert np.flatnonzero(image[0, :, 3] == 0).tolist() == list(range(40, 50))
    assert re.search(rf'<circle cx="60.0" cy="-?0.0" r="3" fill="{COLOURS[-1]}"', page)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("truth", [None, STATIC])
@pytest.mark.parametrize("elapsed_s", [[0], [0, 5], [0, 0.04, 0.08, 3e7]])
def test_odd_runs_render_without_nan(elapsed_s, truth):
    track = Track.of(map(fix_at, elapsed_s))
    elsewhen = Track.of([fix_at(-99)])
    page = render_report("", make_run(elapsed_s, track), truth=truth, unmasked=track, receiver=elsewhen)
    assert not re.search(r"[^a-z]nan[^a-z]", re.sub(r'base64,[^"]+|"sky":"[^"]+', "", page), re.I)


def test_an_hour_of_noise_at_10_hz_stays_small_and_keeps_its_one_spike():
    rng, elapsed_s = np.random.default_rng(0), np.arange(36_000) / 10
    rows = np.column_stack([START_S + elapsed_s, np.tile([*ORIGIN, 4, 4, 0, 0], (len(elapsed_s), 1))])
    rows[:, 1:3] += 1e-5 * elapsed_s[:, None]  # kilometres, for long numbers
    rows[:, 7] = rng.uniform(5, 10, len(rows))
    truth = Truth(Track.from_rows(rows))
    rows[12_343, 1] += 1e-3  # 110.9 m
    track = Track.from_rows(rows)
    run = make_run(elapsed_s, track, n_sats=60)
    run.signals["masked"] = run.signals["p_fault"] = rng.random(len(run.signals)) < 0.5
    page = render_report("", run, truth=truth, unmasked=track, receiver=track)
    assert len(page.encode()) < 15e6
    assert max(json.loads(re.search(r'application/json">(.*?)</script', page)[1])["error"]) == 110.9


def test_a_looping_log_is_kept_once(tmp_path_factory):
    results = list(Pipeline().run(read_log(drive_files(tmp_path_factory.getbasetemp()).log)))
    results[0] = dataclasses.replace(results[0], fix=None)
    run = Run.of(results * 2)
    assert (len(run.time_s), len(run.track)) == (N_EPOCHS, N_EPOCHS - 1)
    assert run.signals["masked"].tolist() == [flag for one in results for flag in one.mask.masked]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_an_episode_leads_to_its_worst_moment(tmp_path, troubled):
    click = '<script>document.querySelector("[data-episode]").click()</script>'
    path = tmp_path / "report.html"
    path.write_text(render_report("", troubled, truth=STATIC).replace("</body>", click))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    dom = subprocess.run([*command, path.as_uri()], capture_output=True, text=True, timeout=120).stdout
    assert "01:59:53 UTC · TOW 180011 · error 25 m · bound 10 m · 1 of 2 signals masked" in dom
