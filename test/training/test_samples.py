import dataclasses

import numpy as np
import pytest

from gnss_mask.errors import InputError
from gnss_mask.readers.truth import Truth
from gnss_mask.simulation.canyon import truth_of
from gnss_mask.training import samples
from test.detectors.ml.streets import labelled, street

STREET = {"seed": 1, "duration_s": 150, "systems": "GEC"}


def test_labels_agree_with_the_errors_that_the_simulator_made():
    steps, epochs = street(**STREET)
    assert len(labelled(1).samples) == len(steps)
    made_m = np.concatenate(
        [
            step.labels.code_error_m[[step.labels.signal_id.tolist().index(s) for s in epoch.signal_id]]
            for step, epoch in zip(steps, epochs, strict=True)
        ]
    )
    found_m = np.concatenate([sample.error_m for sample in labelled(1).samples])
    assert np.mean(abs(made_m) > samples.FAULT_M) > 0.1
    assert np.mean((abs(found_m) > samples.FAULT_M) == (abs(made_m) > samples.FAULT_M)) > 0.9


def test_a_long_drive_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(samples, "MAX_EPOCHS", 40)
    steps, epochs = street(**STREET)
    drive = samples.label_drive("long", epochs, truth_of(steps))
    assert drive.route_m == pytest.approx(labelled(1).route_m[::4], abs=1e-6)


@pytest.mark.parametrize(
    ("column", "shift", "cause"),
    [
        ("time_s", 86_400, "has 0 epochs"),
        ("h_ell_m", np.nan, "has heights"),
        ("lat_deg", 0.1, "lies 11.1 km"),
    ],
)
def test_truth_that_does_not_fit_is_refused(column, shift, cause):
    steps, epochs = street(**STREET)
    track = truth_of(steps).track
    with pytest.raises(InputError, match=cause):
        samples.label_drive(
            "d", epochs, Truth(dataclasses.replace(track, **{column: getattr(track, column) + shift}))
        )
