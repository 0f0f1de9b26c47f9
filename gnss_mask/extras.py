"""Libraries that a robot does not need, imported when first used."""

from __future__ import annotations

import importlib
from typing import Any

from gnss_mask.errors import GnssMaskError


def require(module: str, extra: str) -> Any:
    """Import `module`, or raise an error that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GnssMaskError(
            f"this needs the '{extra}' extra ({error}): pip install 'gnss_mask[{extra}]'"
        ) from error
