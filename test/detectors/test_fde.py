import pytest

from gnss_mask.detectors.fde import UNRESOLVED_CONFIDENCE
from test.ringed_sky import epochs, errors, flagged, run


def last_mask(stream, detector, form="working"):
    return run(stream, {"detector": detector, f"{detector}.form": form})[-1].mask


@pytest.mark.parametrize("form", ["working", "printed"])
@pytest.mark.parametrize(("detector", "test"), [("raim", "residual"), ("ekf_fde", "innovation")])
def test_one_faulty_code_and_one_faulty_doppler_are_excluded(detector, test, form):
    stream = epochs(range(5), noise_m=0.3) + epochs([5], errors(s1=40), errors(s6=2), noise_m=0.3)
    mask = last_mask(stream, detector, form)
    assert (flagged(mask.masked), flagged(mask.doppler_weight == 0)) == ([1], [6])
    assert (mask.reason[1], mask.reason[6], mask.confidence) == (test, f"doppler_{test}", 0.9)


def test_two_faults_defeat_only_the_printed_raim():
    stream = epochs([0], errors(s1=80, s7=50))
    assert flagged(last_mask(stream, "raim").masked) == [1, 7]
    assert last_mask(stream, "raim", "printed").confidence == UNRESOLVED_CONFIDENCE


def test_raim_does_not_vouch_for_four_satellites():
    mask = last_mask([epochs([0], errors(s1=80))[0].select([0, 1, 2, 3])], "raim")
    assert not mask.masked.any() and mask.confidence == UNRESOLVED_CONFIDENCE


def test_the_filter_finds_a_fault_among_four_satellites():
    few = epochs([8], errors(s1=80))[0].select([0, 1, 2, 3])
    assert flagged(last_mask([*epochs(range(8)), few], "ekf_fde").masked) == [1]
