"""Libraries that are imported when first used, and how to get one that is missing."""

from __future__ import annotations

import importlib
import shlex
import sys
import sysconfig
from pathlib import Path
from typing import Any

from gnss_mask.errors import GnssMaskError

# The hint names the libraries, since pip knows no extras of a package that colcon built.
EXTRAS = {
    "bags": ["rosbags>=0.11"],
    "rinex": ["hatanaka", "ncompress"],
    "dask": ["dask[distributed]"],
    "train": ["scikit-learn"],
}


def require(module: str, extra: str) -> Any:
    """Import `module`, or raise an error that says how to install the extra which brings it."""
    return _imported(module, f"this needs the '{extra}' extra", EXTRAS[extra])


def require_library(module: str, requirement: str, user: str) -> Any:
    """The same for a dependency that `user` needs, which a colcon build does not check for."""
    return _imported(module, f"{user} needs the library {module}", [requirement])


def _imported(module: str, need: str, requirements: list[str]) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GnssMaskError(f"{need} ({error}): {_pip_command(requirements)}") from error


def _pip_command(requirements: list[str]) -> str:
    is_managed = (
        sys.prefix == sys.base_prefix and Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    )
    flags = ["--user", "--break-system-packages"] if is_managed else []  # as on Ubuntu 24.04
    return shlex.join([sys.executable, "-m", "pip", "install", *flags, *requirements])
