"""Building ament packages against the ROS 2 wheels on PyPI. It needs only the standard library."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import distribution
from pathlib import Path

# Versions on Jazzy and on Kilted; None where a distribution has no such package.
_DISTROS = ("jazzy", "kilted")
_RUN = {
    "rclpy[fastrtps]": ("7.1.6", "9.1.2"),
    **dict.fromkeys(
        ("std-msgs", "sensor-msgs", "nav-msgs", "geometry-msgs", "diagnostic-msgs", "visualization-msgs"),
        ("5.3.6", "5.5.1"),
    ),
    "std-srvs": ("5.3.6", "5.5.1"),
}
_BUILD = {
    "std-msgs": _RUN["std-msgs"],
    "ament-package": ("0.16.4", "0.17.2"),
    **dict.fromkeys(
        (f"ament-cmake{part}" for part in ("", "-include-directories", "-gmock", "-gtest", "-pytest")),
        ("2.5.4", "2.7.3"),
    ),
    "ament-cmake-ros": ("0.12.0", "0.14.5"),
    "ament-cmake-ros-core": (None, "0.14.5"),
    "python-cmake-module": ("0.11.1", None),
    "fastrtps-cmake-module": ("3.6.2", None),
    "rosidl-core-generators": ("0.2.0", "0.3.1"),
    "rosidl-default-generators": ("1.6.0", "1.7.1"),
}


def chosen_distro() -> str | None:
    """The wheels to use: those named by GNSS_MASK_ROS, else Jazzy's where they fit, else none."""
    wish = os.environ.get("GNSS_MASK_ROS", "").lower()
    if wish and wish not in (*_DISTROS, "none"):
        sys.exit(f"GNSS_MASK_ROS is '{wish}', but must be {', '.join(_DISTROS)} or none")
    if wish:
        return None if wish == "none" else wish
    sourced = "ROS_DISTRO" in os.environ  # the wheels must never mix with an installed ROS
    return _DISTROS[0] if wheels_exist() and not sourced else None


def wheels_exist() -> bool:
    libc, version = platform.libc_ver()
    return (
        sysconfig.get_platform() == "linux-x86_64"
        and libc == "glibc"
        and tuple(map(int, version.split(".")[:2])) >= (2, 28)
        and sys.implementation.name == "cpython"
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
        and sys.version_info[:2] <= (3, 14)
    )


def distro_of(std_msgs_version: str) -> str:
    return _DISTROS[_RUN["std-msgs"].index(std_msgs_version)]


def run_requirements(distro: str) -> list[str]:
    return _pinned(_RUN, distro)


def build_requirements(distro: str) -> list[str]:
    return ["cmake>=3.20,<4", "ninja", "catkin-pkg", *_pinned(_BUILD, distro)]


def _pinned(table: dict, distro: str) -> list[str]:
    versions = {name: both[_DISTROS.index(distro)] for name, both in table.items()}
    return [f"ros-{name}=={version}" for name, version in versions.items() if version]


def missing_system_packages() -> list[str]:
    """What compiling the messages needs and pip cannot bring, by its name on Debian and Ubuntu."""
    found = {
        "g++": shutil.which(os.environ.get("CXX", "c++")),
        "python3-dev": Path(sysconfig.get_path("include"), "Python.h").exists(),
    }
    return [name for name, is_there in found.items() if not is_there]


def build(source: Path, prefix: Path, python_dir: str) -> None:
    """Install the package at `source` into `prefix`, with its Python modules in `prefix/python_dir`."""
    ros = Path(str(distribution("ros-std-msgs").locate_file(""))).parents[2]  # a venv, or pip's build folder
    path = os.pathsep.join([str(ros / "bin"), os.environ.get("PATH", os.defpath)])
    env = dict(os.environ, AMENT_PREFIX_PATH=str(ros), CMAKE_PREFIX_PATH=str(ros), PATH=path)
    options = {
        "CMAKE_BUILD_TYPE": "Release",
        "BUILD_TESTING": "OFF",
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_INSTALL_DIR": python_dir,
        "CMAKE_INSTALL_PREFIX": prefix,
    }
    with tempfile.TemporaryDirectory() as folder:  # pip's build folder moves, so a kept cache would be stale
        defines = [f"-D{name}={value}" for name, value in options.items()]
        for step in (["-S", source, "-B", folder, "-GNinja", *defines], ["--build", folder, "-t", "install"]):
            done = subprocess.run(["cmake", *step], env=env, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stdout}{done.stderr}Building the ROS messages failed.")
