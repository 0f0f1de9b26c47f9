"""Models for the `ml` detector that never saw a place. The shipped one saw all of `NAMES`."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from benchmarks import drives
from gnss_mask.detectors.ml.model_file import format_model
from gnss_mask.formats.files import atomic_output
from gnss_mask.training.fitting import Recipe, train
from gnss_mask.training.samples import LabelledDrive, label_drive

_ROOT = Path(__file__).resolve().parents[2]
_SOURCES = (
    "gnss/*.py",
    "records/*.py",
    "observation/**/*.py",
    "filtering/**/*.py",
    "training/*.py",
    "detectors/ml/*.py",
)


def model_without(place: str) -> Path:
    """The default recipe on the drives of `NAMES`, less those whose `Drive.place` this is, for `ml.model`.

    It is kept under build/ until the code behind it changes.
    """
    others = [name for name in drives.NAMES if drives.drive(name).place != place]
    if all(drives.drive(name).place != place for name in (*drives.NAMES, *drives.MORE_NAMES)):
        raise ValueError(f"no drive is at the place '{place}'")
    left_out = "nothing" if len(others) == len(drives.NAMES) else place
    path = _ROOT / "build" / "models" / f"without-{left_out}-{_code_digest()}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(path) as file:
            file.write(format_model(train([_labelled(name) for name in others], Recipe())))
    return path


@cache
def _labelled(name: str) -> LabelledDrive:
    return label_drive(name, drives.epochs(name), drives.truth(name))


@cache
def _code_digest() -> str:
    files = sorted(path for pattern in _SOURCES for path in (_ROOT / "gnss_mask").glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
