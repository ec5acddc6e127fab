"""Package metadata, for pip and for colcon. Keep it in step with package.xml."""

import sys
import tempfile
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "quat_control"
NODES = ["controller", "simulator", "visualizer", "recorder", "player", "gazebo_bridge"]
NODES += ["px4_bridge", "mavlink_bridge", "teleop"]
CLUSTER = ["dask[distributed]>=2023.1"]
MAVLINK = ["pymavlink>=2.4.40", "pyserial>=3.5"]
# The page leans on viser's layout and on parts of its server that are not public.
VIEWER = ["viser>=1.1.1,<1.2", "trimesh>=4.6"]
VIEWER += ["trimesh<5; python_version < '3.11'"]  # Release 5 fails to import with numpy 1.21.
# The loader in quat_control/native leans on the layout of this release's libraries.
COMPILE = ["mypy==2.5.0", "setuptools"]

# Community builds of ROS 2 Kilted, for machines with no ROS installation: see docs/install.md.
ROS_WHEELS = [
    "ros-rclpy[fastrtps]==9.1.2",
    "ros-diagnostic-msgs==5.5.1",
    "ros-geometry-msgs==5.5.1",
    "ros-nav-msgs==5.5.1",
    "ros-rosgraph-msgs==2.3.0",
    "ros-sensor-msgs==5.5.1",
    "ros-std-msgs==5.5.1",
    "ros-std-srvs==5.5.1",
    "ros-trajectory-msgs==5.5.1",
    "ros-visualization-msgs==5.5.1",
    "ros-wheels-bootstrapper==0.1.2",
]


def shared(folder: str, *patterns: str) -> list[tuple[str, list[str]]]:
    """Install the matching files of a folder, and of those below it, under share/."""
    files = sorted(path for pattern in patterns for path in Path(folder).rglob(pattern))
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files if path.is_file()]


class Compile(build_ext):
    """Compile the hot path if this machine can. The package works without."""

    def run(self) -> None:
        sys.path.insert(0, str(Path(__file__).parent))
        from quat_control.native import BINARIES, build

        in_place = self.inplace or getattr(self, "editable_mode", False)
        with tempfile.TemporaryDirectory() as work:
            target = BINARIES if in_place else Path(self.build_lib, NAME, "native", "lib")
            build.try_to_build(target, Path(work))

    def get_outputs(self) -> list[str]:
        return []


# pip asks for a wheel. colcon does not, and so gets plain Python at once.
FOR_PIP = bool({"bdist_wheel", "editable_wheel"} & set(sys.argv))

setup(
    name=NAME,
    version="0.1.0",
    description="Quaternion tilt/yaw attitude control with ADRC, for multirotors under ROS 2.",
    maintainer="Quatcontrol maintainers",
    maintainer_email="maintainers@users.noreply.quatcontrol.example",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={f"{NAME}.analysis.page": ["*.js", "*.css"], f"{NAME}.native": ["*.h"]},
    ext_modules=[Extension(f"{NAME}.native.lib.hot_path__mypyc", [])] if FOR_PIP else [],
    cmdclass={"build_ext": Compile},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *shared("config", "*"),
        *shared("launch", "*.launch.py"),
    ],
    install_requires=[
        "cma>=3.3",
        "backports.zstd; python_version < '3.14'",
        "lz4",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "plotly>=5.4",
        "pyulog>=1.0",
        "PyYAML>=5.4",
        "rich>=11.2",
        "rosbags>=0.11",
        "scipy>=1.7",
        "transforms3d>=0.4.2",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "mavlink": MAVLINK,
        "cluster": CLUSTER,
        "viewer": VIEWER,
        "compile": COMPILE,
        "test": [
            *MAVLINK,
            *CLUSTER,
            *VIEWER,
            "playwright",  # It drives the system's Chromium, and downloads none.
            "pytest>=7,<8",  # The newest that launch_testing works with in every supported release.
            "pytest-timeout",
            "pytest-xdist",
            "colcon-core",
            "colcon-ros",
            "packaging",
            "setuptools<80",  # `colcon build --symlink-install` needs its `develop` command.
            "wheel",
        ],
        "lint": [*COMPILE, "ruff==0.17.8", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"quat-control = {NAME}.cli:main",
            *(f"{node} = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
