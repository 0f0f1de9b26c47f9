"""RTKLIB reads the real files to the same numbers."""

from operator import attrgetter

import numpy as np
import pyrtklib5 as rtk
import pytest

from benchmarks.drives import NAMES, drive
from gnss_mask.gnss.ephemeris import GlonassEphemeris, KeplerEphemeris
from gnss_mask.gnss.signals import SYSTEMS, sat_name
from gnss_mask.readers.logs import read_log, read_navigation
from test.formats.rinex.samples import by_name
from test.recordings import data_path
from test.rtklib import seconds

KEPLER_FIELDS = {
    "eccentricity": "e", "i0_rad": "i0", "omega0_rad": "OMG0", "omega_rad": "omg", "m0_rad": "M0",
    "delta_n_radps": "deln", "omega_dot_radps": "OMGd", "i_dot_radps": "idot", "crc_m": "crc", "crs_m": "crs",
    "cuc_rad": "cuc", "cus_rad": "cus", "cic_rad": "cic", "cis_rad": "cis", "af0_s": "f0", "af1": "f1",
    "af2_ps": "f2", "issue": "iode", "health": "svh",
}  # fmt: skip


def rtklib_read(paths):
    obs, nav = rtk.obs_t(), rtk.nav_t()
    for path in paths:
        assert rtk.readrnx(str(path), 1, "", obs, nav, rtk.sta_t()) > 0
    return obs, nav


def name_of(sat):
    text = rtk.Arr1Dchar(8)
    rtk.satno2id(sat, text)
    return text[0]


@pytest.mark.parametrize("name", NAMES)
def test_observations(name):
    data_path()
    ours = {round(raw.time_s, 4): raw for raw in read_log(drive(name).obs)}
    obs, _ = rtklib_read([drive(name).obs])
    n_compared = 0
    for row in (obs.data[n] for n in range(0, obs.n, 37)):
        sat = name_of(row.sat)
        if sat[0] not in SYSTEMS:
            continue
        raw = ours[round(seconds(row.time), 4)]
        values = by_name(raw)
        for band in (band for band in range(rtk.NFREQ) if row.P[band]):
            signal = f"{sat} {rtk.code2obs(row.code[band])}"
            expected = [row.P[band], row.L[band], row.D[band], row.SNR[band]]
            assert [value or 0 for value in values[signal]] == pytest.approx(expected, abs=1e-3, rel=0)
            assert raw.carrier_flags[list(values).index(signal)] == row.LLI[band] & 3
            n_compared += 1
    assert n_compared > 200


@pytest.mark.parametrize("name", [name for name in NAMES if name != "tst2021-m8t"])
def test_navigation(name):
    data_path()
    records = read_navigation(drive(name).nav)
    _, nav = rtklib_read(drive(name).nav)
    ours = sorted(
        (sat_name(one.sat), one.toe_s, one.toc_s, *attrgetter(*KEPLER_FIELDS)(one), one.tgd1_s)
        for one in records
        if isinstance(one, KeplerEphemeris) and one.sat & 0xFF <= rtk.MAXPRNCMP
    )
    theirs = sorted(
        (name_of(e.sat), seconds(e.toe), seconds(e.toc), *attrgetter(*KEPLER_FIELDS.values())(e), e.tgd[0])
        for e in (nav.eph[n] for n in range(nav.n))
        if name_of(e.sat)[0] in SYSTEMS
    )
    assert ours == theirs

    ours = [
        (one.toe_s, one.channel, one.clock_bias_s, *one.position_m, *one.velocity_mps)
        for one in records
        if isinstance(one, GlonassEphemeris)
    ]
    theirs = [
        (seconds(e.toe), e.frq, -e.taun, *(e.pos[k] for k in range(3)), *(e.vel[k] for k in range(3)))
        for e in (nav.geph[n] for n in range(nav.ng))
    ]
    np.testing.assert_array_equal(sorted(ours), sorted(theirs))
