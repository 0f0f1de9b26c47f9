import dataclasses
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyubx2 import UBX_PROTOCOL, UBXReader

from gnss_mask.formats.files import open_input
from gnss_mask.formats.ubx.frames import MAX_PAYLOAD, RAWX, SFRBX, SYNC, FrameSplitter, frame
from gnss_mask.formats.ubx.raw import RAWX_DTYPE, Rawx, UbxParser, encode
from gnss_mask.gnss.ephemeris import Subframe
from gnss_mask.gnss.frames import to_ecef
from gnss_mask.gnss.signals import signal_id
from gnss_mask.observation.observer import Observer
from gnss_mask.parameters import Settings
from gnss_mask.pipeline import Pipeline
from gnss_mask.readers.logs import read_log
from gnss_mask.records.epoch import HALF_CYCLE_SUBTRACTED, HALF_CYCLE_UNRESOLVED, LOST_LOCK
from gnss_mask.simulation.canyon import Scenario, simulate_drive
from test.recordings import data_path

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
COLD_START = "16dBatt_no_interference_coldstart.ubx.gz"
LOGS = [
    "walk-20240925.ubx",
    "walk-20250916.ubx",
    COLD_START,
    "pygnssutils_obsnav.ubx",
    "pygnssutils_obs.ubx",
    "pygnssutils_sfrbx.ubx",
    "pyubx2_rawx.ubx",
    "gpsd_ublox-neo-m8t.ubx",
    "gpsd_ublox-zed-f9p_hpg1.11.ubx",
    "gpsd_ublox-zed-f9p-sfrbx.ubx",
    "gpsd_ublox-x20p.ubx",
    "gpsd_ublox-ned-m8t-sbfrx3.ubx",
    "gpsd_ublox-glo.ubx",
]
PYUBX2_NAMES = {
    "pr_mes": "prMes", "cp_mes": "cpMes", "do_mes": "doMes", "gnss_id": "gnssId", "sv_id": "svId",
    "sig_id": "sigId", "freq_id": "freqId", "locktime": "locktime", "cno": "cno", "pr_stdev": "prStd",
    "cp_stdev": "cpStd", "do_stdev": "doStd",
}  # fmt: skip
OTHER = [b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n", b"\xd3\x00\x02\x3e\xd0\xa4\xe0\x00", b"# text\n", b"\xb5"]


def rawx(*rows, week=2300, rec_stat=1, version=1):
    meas = np.zeros(len(rows), RAWX_DTYPE)
    for i, row in enumerate(rows):
        good = {"pr_mes": 2e7, "cp_mes": 1e8, "sv_id": 1, "cno": 40, "locktime": 500, "trk_stat": 7}
        for name, value in (good | row).items():
            meas[name][i] = value
    return Rawx(100.5, week, 18, rec_stat, version, meas)


FRAMES = [encode(rawx({}, {"sv_id": 2})), encode(rawx()), encode(Subframe(0, 1, 0, 0, tuple(range(10))))]


def recorded(name):
    with open_input(data_path(f"ubx/{name}")) as file:
        return file.read()


def split(chunks):
    splitter = FrameSplitter()
    return [piece for chunk in chunks for piece in splitter.feed(chunk)] + splitter.finish()


@pytest.mark.parametrize("name", LOGS)
def test_every_log_reads_and_agrees_with_pyubx2(name):
    parser, data = UbxParser(), recorded(name)
    messages = parser.feed(data)
    reader = UBXReader(io.BytesIO(data), protfilter=UBX_PROTOCOL, parsing=0, quitonerror=0)
    frames = [one for one, _ in reader if int.from_bytes(one[2:4], "big") in (RAWX, SFRBX)]
    assert parser.n_rawx + parser.n_subframes == len(frames) > 0 == parser.splitter.n_corrupt
    for ours, one in list(zip(messages, frames, strict=True))[:: 1 + len(frames) // 20]:
        assert_same(ours, UBXReader.parse(one))
        assert_same(ours, UBXReader.parse(encode(ours)))


def assert_same(ours, theirs):
    if isinstance(ours, Subframe):
        words = tuple(getattr(theirs, f"dwrd_{i + 1:02d}") for i in range(theirs.numWords))
        assert ours == Subframe(theirs.gnssId, theirs.svId, theirs.sigId, theirs.freqId, words)
        return
    assert (ours.rcv_tow_s, ours.week, ours.leap_s) == (theirs.rcvTow, theirs.week, theirs.leapS)
    assert (len(ours.meas), ours.rec_stat & 1) == (theirs.numMeas, theirs.leapSec)
    for number, meas in enumerate(ours.meas, 1):
        for name, their_name in PYUBX2_NAMES.items():
            assert meas[name] == getattr(theirs, f"{their_name}_{number:02d}")
        for bit, flag in enumerate(("prValid", "cpValid", "halfCyc", "subHalfCyc")):
            assert meas["trk_stat"] >> bit & 1 == getattr(theirs, f"{flag}_{number:02d}")


def test_the_cold_start_log_solves_from_its_own_subframes():
    results = list(Pipeline().run(read_log(data_path(f"ubx/{COLD_START}"))))
    assert len(results) == 562 and all(result.fix for result in results[40:])
    assert math.dist(results[-1].fix.position_m, to_ecef(47.2513432, 5.9933736, 364)) < 10


def test_the_walk_solves_from_its_own_subframes():
    path = data_path("ubx/walk-20240925.ubx")
    results = list(Pipeline().run(read_log(path)))
    assert all(result.fix for result in results[40:])
    own = UBXReader.parse([piece for piece in split([path.read_bytes()]) if piece.kind == 0x0107][-1].data)
    assert math.dist(results[-1].fix.position_m, to_ecef(own.lat, own.lon, own.height / 1e3)) < 30


def test_signals_get_their_rinex_names_and_unknown_ones_none():
    numbers = [(0, 12, 3), (2, 36, 6), (3, 3, 1), (5, 2, 0), (6, 24, 2)]
    unknown = [(6, 255, 0), (1, 131, 0), (7, 1, 0), (200, 1, 0), (0, 0, 0), (0, 33, 0), (0, 1, 2), (0, 1, 99)]
    message = rawx(
        *({"gnss_id": g, "sv_id": sv, "sig_id": sig, "freq_id": 2} for g, sv, sig in numbers + unknown)
    )
    raw = message.to_epoch()
    assert raw.names() == [("G12", "2L"), ("E36", "7Q"), ("C03", "2I"), ("J02", "1C"), ("R24", "2C")]
    np.testing.assert_array_equal(raw.glonass_channel, [np.nan] * 4 + [-5])
    assert not message.signal_ids()[len(numbers) :].any()
    kept = message.without([signal_id("E36", "7Q")])
    assert kept.meas.tobytes() == np.delete(message.meas, 1).tobytes()


def test_version_zero_has_no_signal_numbers():
    assert rawx({"sig_id": 3}, version=0).to_epoch().names() == [("G01", "1C")]


def test_what_the_receiver_marks_invalid_is_nan():
    rows = [
        {"trk_stat": 6},
        {"trk_stat": 5},
        {"cp_stdev": 15},
        {"cp_mes": -0.5},
        {"trk_stat": 11, "locktime": 0},
    ]
    raw = rawx(*rows, rec_stat=0).to_epoch()
    assert np.isnan(raw.pseudorange_m).tolist() == [True, False, False, False, False]
    assert np.isnan(raw.carrier_cycles).tolist() == [False, True, True, True, False]
    assert raw.carrier_flags.tolist() == [
        0,
        0,
        0,
        0,
        LOST_LOCK | HALF_CYCLE_UNRESOLVED | HALF_CYCLE_SUBTRACTED,
    ]
    assert raw.leap_s is None and raw.time_s == 2300 * 604800 + 100.5


def test_codes_that_ublox_lacks_take_a_free_place_on_their_band():
    names = [("G01", "2W"), ("G02", "2W"), ("G02", "2L"), ("E01", "8Q"), ("G01", "1C"), ("G01", "1C")]
    raw = rawx(*({"pr_mes": i + 1} for i in range(6))).to_epoch()
    raw = dataclasses.replace(raw, signal_id=np.array([signal_id(*name) for name in names]))
    back = Rawx.from_epoch(raw).to_epoch()
    assert back.names() == [("G01", "2L"), ("G02", "2L"), ("G01", "1C")]
    assert back.pseudorange_m.tolist() == [1, 3, 5]


@pytest.mark.parametrize("kind", [RAWX, SFRBX])
def test_a_count_that_contradicts_the_length_is_dropped(kind):
    assert UbxParser().feed(b"".join(frame(kind, b"\x01" * size) for size in (0, 7, 15, 16, 17, 49))) == []


@pytest.mark.parametrize("length", [MAX_PAYLOAD, 0xFFFF])
def test_a_false_header_does_not_hold_up_the_next_frame(length):
    parser = UbxParser()
    assert parser.feed(SYNC + b"\x02\x15" + length.to_bytes(2, "little")) == []
    assert len(parser.feed(FRAMES[0])) == 1
    assert parser.splitter.n_corrupt == 1


def test_a_frame_cut_short_or_damaged_anywhere_costs_only_itself():
    for index in range(len(FRAMES[0])):
        damaged = bytearray(FRAMES[0])
        damaged[index] ^= 0x10
        for bad in (FRAMES[0][:index], bytes(damaged)):
            assert [encode(one) for one in UbxParser().feed(bad + FRAMES[2] + FRAMES[1])] == FRAMES[:0:-1]


def test_the_longest_rawx_passes_byte_by_byte():
    data, parser = encode(rawx(*[{}] * 255)), UbxParser()
    assert [encode(one) for i in range(len(data)) for one in parser.feed(data[i : i + 1])] == [data]


false_headers = st.builds(
    lambda length: SYNC + b"\x02\x15" + length.to_bytes(2, "little"), st.integers(1, 0xFFFF)
)
stream_parts = st.lists(st.sampled_from(FRAMES + OTHER) | false_headers | st.binary(max_size=30), max_size=25)


@SEEDED
@given(stream_parts, st.integers(1, 300))
def test_any_mixture_in_any_chunks_loses_no_byte_and_no_frame(parts, size):
    stream = b"".join(parts)
    pieces = split(stream[i : i + size] for i in range(0, len(stream), size))
    assert b"".join(piece.data for piece in pieces) == stream
    assert [piece.data for piece in pieces if piece.data in FRAMES] == [
        part for part in parts if part in FRAMES
    ]


def test_the_buffer_is_bounded():
    splitter = FrameSplitter()
    for _ in range(100):
        splitter.feed((SYNC + b"\x01\x07" + MAX_PAYLOAD.to_bytes(2, "little") + bytes(94)) * 10)
        assert splitter.n_held_bytes < MAX_PAYLOAD + 8


STEP = next(simulate_drive(Scenario(wall_height_m=0, systems="GR")))


@pytest.mark.filterwarnings("error")
@SEEDED
@given(st.lists(st.tuples(st.integers(0, 500), st.binary(min_size=1, max_size=8)), max_size=30))
def test_damage_under_a_good_checksum_never_reaches_an_epoch(edits):
    payload = bytearray(encode(Rawx.from_epoch(STEP.raw))[6:-2])
    for index, data in edits:
        payload[index : index + len(data)] = data
    for message in UbxParser().feed(frame(RAWX, bytes(payload))):
        raw = message.to_epoch()
        assert len(UbxParser().feed(encode(Rawx.from_epoch(raw)))) == 1
        epoch = Observer(Settings(), STEP.navigation).observe(raw)
        if epoch is not None:
            assert np.isfinite(epoch.corrected_code_m + epoch.cn0_dbhz).all()
            assert (np.diff(epoch.signal_id) > 0).all()
