"""The pip build, with the ROS wheels or without ROS. colcon ignores this file and runs CMakeLists.txt."""

import os
import shutil
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).parent / "build_support"))
import ros_wheels

NAME = "gnss_mask"
CORE = [
    "numpy>=1.21",
    "scipy>=1.8",
    "pyrtcm>=1.1.8",
    "pyserial>=3.5",
    "pyubx2>=1.2.56",
    "tqdm>=4.57",
    "transforms3d>=0.3.1",
    "PyYAML>=5.4",
    "tomli; python_version < '3.11'",
]


class BuildPackage(build_py):
    """Adds the messages' text, which bags need even without ROS."""

    def run(self):
        super().run()
        if not self.editable_mode:
            shutil.copytree("msg", Path(self.build_lib, NAME, "definitions"), dirs_exist_ok=True)


class BuildMessages(build_ext):
    """Runs CMakeLists.txt, and takes from its result what a Python build does not make."""

    def run(self):
        if missing := ros_wheels.missing_system_packages():
            sys.exit(f"Install {' and '.join(missing)}, or set GNSS_MASK_ROS=none to go without the nodes.")
        stage = Path(self.build_temp, "stage").resolve()
        shutil.rmtree(stage, ignore_errors=True)
        ros_wheels.build(Path.cwd(), stage, "python")

        generated = stage / "python" / NAME
        package = Path(NAME) if self.inplace else Path(self.build_lib, NAME)
        sources = shutil.ignore_patterns("*.c", "__pycache__")
        for folder in generated.iterdir():
            if folder.name in ("msg", "srv"):
                shutil.copytree(folder, package / folder.name, dirs_exist_ok=True, ignore=sources)
        for library in generated.glob("*.so"):
            (package / library.name).unlink(missing_ok=True)  # a running node may have it mapped
            shutil.copy(library, package)
        self.distribution.data_files[:] = [  # these land in the environment's lib/ and share/
            (str(path.parent.relative_to(stage)), [os.path.relpath(path)])
            for top in ("lib", "share")
            for path in (stage / top).rglob("*")
            if path.is_file() and path.parent.name not in ("cmake", "parent_prefix_path")
        ]
        if self.editable_mode:  # for which setuptools skips data files
            self.run_command("install_data")

    def get_outputs(self):
        return []

    def get_output_mapping(self):
        return {}


if distro := ros_wheels.chosen_distro():
    setup(
        setup_requires=ros_wheels.build_requirements(distro),
        install_requires=CORE + ros_wheels.run_requirements(distro),
        ext_modules=[Extension(f"{NAME}.msg", [])],  # makes it a wheel for one platform
        data_files=[(f"share/{NAME}", ["package.xml"])],
        cmdclass={"build_py": BuildPackage, "build_ext": BuildMessages},
    )
else:
    setup(install_requires=CORE, cmdclass={"build_py": BuildPackage})
