"""Name the system packages that `make` needs and this machine lacks."""

import importlib.util
import sys

if sys.version_info < (3, 10):  # noqa: UP036
    sys.exit("gnss_mask needs Python 3.10 or later. Choose one with: make PYTHON=python3.12")

import ros_wheels

missing = [] if importlib.util.find_spec("ensurepip") else ["python3-venv"]
if ros_wheels.chosen_distro():
    missing += ros_wheels.missing_system_packages()
if missing:
    sys.exit("System packages are missing. On Debian or Ubuntu: sudo apt install " + " ".join(missing))
