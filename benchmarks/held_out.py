"""Models for the `ml` detector that never saw a place. The shipped one saw every drive, so it scores none."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from benchmarks import drives
from gnss_mask.detectors.ml.model_file import format_model
from gnss_mask.formats.files import atomic_output
from gnss_mask.formats.tracks.truth import read_truth
from gnss_mask.training.fitting import Recipe, train
from gnss_mask.training.samples import LabelledDrive, label_drive

_ROOT = Path(__file__).resolve().parents[1]
_SOURCES = (
    "gnss/*.py", "training/*.py", "detectors/ml/*.py",
    "estimators/least_squares.py", "estimators/linear.py", "estimators/noise.py",
)  # fmt: skip


def model_without(place: str) -> Path:
    """The default recipe on every drive but those whose `Drive.place` this is, for `ml.model`.

    It is kept under build/ until the code behind it changes.
    """
    others = [name for name in drives.NAMES if drives.drive(name).place != place]
    if len(others) == len(drives.NAMES):
        raise ValueError(f"no drive is at the place '{place}'")
    path = _ROOT / "build" / "models" / f"without-{place}-{_code_digest()}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(path) as file:
            file.write(format_model(train([_labelled(name) for name in others], Recipe())))
    return path


@cache
def _labelled(name: str) -> LabelledDrive:
    return label_drive(name, drives.epochs(name), read_truth(drives.drive(name).truth))


@cache
def _code_digest() -> str:
    files = sorted(path for pattern in _SOURCES for path in (_ROOT / "gnss_mask").glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
