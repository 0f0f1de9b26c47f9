import numpy as np
import pytest

from gnss_mask import plugins
from gnss_mask.detectors.base import Detector
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.parameters import Settings
from gnss_mask.records.mask import Mask
from test.ringed_sky import epochs, errors, flagged, run

REFLECTED = epochs(range(4)) + epochs(range(4, 10), rate_mps=errors(s3=2, s8=-1.5))


def last_mask(monkeypatch, detect, stream=REFLECTED):
    made = type("Made", (Detector,), {"detect": staticmethod(detect)})
    monkeypatch.setattr(plugins, "detector_class", lambda _: made)
    chain = DetectorChain(Settings({"detector": "mine"}))
    return [chain.detect(epoch) for epoch in stream][-1]


@pytest.mark.parametrize("detector", ["cmc", "ml", "none,cmc"])
def test_reflected_dopplers_are_found_and_kept_out_of_the_velocity(detector):
    result = run(REFLECTED, {"detector": detector})[-1]
    assert flagged(result.mask.p_fault_doppler > 0.5) == flagged(result.mask.doppler_weight < 0.1) == [3, 8]
    assert result.mask.reason[3].endswith("doppler")
    assert np.linalg.norm(result.fix.velocity_enu_mps) < 0.15


@pytest.mark.parametrize(
    "values", [{"detector": "none"}, {"detector": "threshold"}, {"detector": "cmc", "judge_doppler": False}]
)
def test_baselines_stay_as_they_are(values):
    assert (run(REFLECTED, values)[-1].mask.doppler_weight == 1).all()


def test_a_users_detector_gets_the_verdict_and_keeps_its_own(monkeypatch):
    mask = last_mask(
        monkeypatch, lambda epoch, _: Mask.of(epoch, masked=errors(s3=1) > 0, reason="wall", confidence=0.7)
    )
    assert flagged(mask.doppler_weight < 0.1) == [3, 8]
    assert (flagged(mask.masked), mask.confidence) == ([3], 0.7)
    assert mask.reason[[3, 8]].tolist() == ["wall,doppler", "doppler"]


def test_a_users_detector_that_once_doubted_a_doppler_is_left_alone(monkeypatch):
    def detect(epoch, upstream):
        return Mask.of(epoch, p_fault_doppler=errors(s0=epoch is REFLECTED[1]))

    assert (last_mask(monkeypatch, detect).doppler_weight == 1).all()


def test_the_doppler_is_judged_while_its_detector_fails(monkeypatch):
    def detect(epoch, upstream):
        if epoch is REFLECTED[-1]:
            raise RuntimeError
        return Mask.of(epoch, p_fault_doppler=errors(s0=1))

    mask = last_mask(monkeypatch, detect)
    assert (flagged(mask.doppler_weight < 0.1), mask.confidence) == ([3, 8], 0)


def test_a_stream_that_starts_over_is_judged_afresh(monkeypatch):
    def passing(epoch, upstream):
        return Mask.of(epoch)

    once, twice = (last_mask(monkeypatch, passing, REFLECTED * n) for n in (1, 2))
    assert once.doppler_weight.tolist() == twice.doppler_weight.tolist()
