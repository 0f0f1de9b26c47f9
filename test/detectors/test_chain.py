import dataclasses

import numpy as np
import pytest

from gnss_mask import plugins
from gnss_mask.detectors.base import Detector
from gnss_mask.detectors.chain import DetectorChain
from gnss_mask.estimators.positioner import Positioner
from gnss_mask.parameters import Settings
from gnss_mask.records.mask import Mask
from test.simulated import epochs_of

EPOCHS = epochs_of(duration_s=3, wall_height_m=0, max_signals=8)


@pytest.fixture
def chain_of(monkeypatch):
    def build(*functions):
        classes = {
            f"d{i}": type("Made", (Detector,), {"detect": staticmethod(function)})
            for i, function in enumerate(functions)
        }
        monkeypatch.setattr(plugins, "detector_class", classes.__getitem__)
        return DetectorChain(Settings({"detector": ",".join(classes), "judge_doppler": False}))

    return build


def masking(rows, reason):
    def detect(epoch, upstream):
        masked = np.isin(np.arange(len(epoch)), rows)
        return Mask.of(epoch, masked=masked, reason=reason, correction_m=np.ones(len(epoch)))

    return detect


def test_masks_unite_and_corrections_add(chain_of):
    seen = []

    def watching(epoch, upstream):
        seen.append(epoch.pseudorange_m)
        return Mask.of(epoch)

    mask = chain_of(masking([0, 1], "a"), masking([1, 2], "b"), watching).detect(EPOCHS[0])
    assert mask.reason[:4].tolist() == ["a", "a,b", "b", ""]
    assert mask.weight[:4].tolist() == [0, 0, 0, 1]
    assert (mask.correction_m == 2).all()
    assert (seen[0] == EPOCHS[0].pseudorange_m - 2).all()


@pytest.mark.parametrize(
    "detect",
    [
        lambda epoch, upstream: 1 / 0,
        lambda epoch, upstream: None,
        lambda epoch, upstream: Mask.of(epoch.select(np.arange(2))),
        lambda epoch, upstream: Mask.of(epoch, p_fault=np.full(len(epoch), np.nan)),
        lambda epoch, upstream: Mask.of(epoch, correction_m=np.full(len(epoch), np.inf)),
    ],
)
def test_a_failing_detector_is_left_out(chain_of, detect):
    chain = chain_of(detect, masking([0], "a"))
    mask = chain.detect(EPOCHS[0])
    assert (mask.masked.sum(), mask.confidence, chain.n_failures) == (1, 0, 1)
    assert "detector 'd0' failed" in chain.last_failure


@pytest.mark.parametrize("spoil", [lambda mask: None, lambda mask: dataclasses.replace(mask, confidence=0.0)])
def test_a_missing_mask_widens_the_covariance(spoil):
    mask = Mask.of(EPOCHS[0])
    usual, wide = (Positioner(Settings()).update(EPOCHS[0], one) for one in (mask, spoil(mask)))
    assert wide.position_cov_enu_m2 == pytest.approx(9 * usual.position_cov_enu_m2, rel=0.02)
    assert wide.hpl_m == pytest.approx(3 * usual.hpl_m, rel=0.02)


def test_threshold_names_the_limit():
    epoch = dataclasses.replace(
        EPOCHS[0].select(np.arange(3)),
        elevation_rad=np.radians([12, 40, 40]),
        cn0_dbhz=np.array([45, 20, 45]),
    )
    assert DetectorChain(Settings({"detector": "threshold"})).detect(epoch).reason.tolist() == [
        "elevation",
        "cn0",
        "",
    ]
