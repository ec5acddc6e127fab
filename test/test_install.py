"""Each way of installing gives a package that flies, away from the checkout.

Dependencies are borrowed from the running environment, so nothing is downloaded.
"""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import xml.etree.ElementTree as ET
from importlib.util import find_spec
from pathlib import Path

import pytest

import quat_control

ROOT = Path(__file__).parents[1]
NODES = ["controller", "simulator", "visualizer", "recorder", "player"]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


def run(*command, cwd, status=0):
    # A sourced ROS 2 stays on the path; a sourced copy of this package does not.
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    paths = [path for path in paths if path and not Path(path, "quat_control").exists()]
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    env["PYTHONPATH"] = os.pathsep.join(paths)
    env.update(ROS_AUTOMATIC_DISCOVERY_RANGE="OFF", ROS_LOCALHOST_ONLY="1", ROS_LOG_DIR=str(cwd))
    env["QUAT_CONTROL_PYTHON"] = "1"  # Compiling the law takes minutes.
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the sources, which a build may litter and a test may delete."""
    copy = tmp_path / "src" / "quat_control"
    for name in ("quat_control", "config", "launch", "resource"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (
        "setup.py",
        "setup.cfg",
        "pyproject.toml",
        "package.xml",
        "MANIFEST.in",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture
def python(tmp_path):
    """A new environment with our dependencies but, as .pth files are not followed, without us."""
    prefix = tmp_path / "venv"
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "posix_prefix", {"base": str(prefix)}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return prefix / "bin" / "python"


def check_installation(start, programs, prefix, source):
    """`start` is put before each command."""
    shutil.rmtree(source)
    cwd = source.parent
    where = "from quat_control.files import presets; print(presets.__file__, presets.config_dir())"
    for path in run(*start, "python", "-c", where, cwd=cwd).split():
        assert Path(path).is_relative_to(prefix.resolve())
    shared = [path for path in (ROOT / "config").rglob("*") if path.is_file()]
    for path in [*shared, *(ROOT / "launch").glob("*.launch.py"), ROOT / "package.xml"]:
        assert (prefix / "share/quat_control" / path.relative_to(ROOT)).is_file()
    assert (prefix / "share/ament_index/resource_index/packages/quat_control").is_file()
    assert {path.name for path in programs.iterdir()} >= set(NODES)

    flight = json.loads(run(*start, programs / "quat-control", "sim", "hover", "--json", cwd=cwd))
    assert (flight["passed"], flight["vehicle"]) == (True, "x500")
    if find_spec("rclpy"):  # The node comes up under ROS, and looks among the installed presets.
        command = [programs / "controller", "--ros-args", "-p", "vehicle:=crazyfly"]
        assert "did you mean 'crazyflie'" in run(*start, *command, cwd=cwd, status=2)


def activated(script):
    return ["bash", "-c", f'. "{script}" && exec "$@"', "bash"]


def test_wheel_built_from_the_source_archive(tmp_path, source, python):
    run(python, "setup.py", "--quiet", "sdist", "--dist-dir", tmp_path, cwd=source)
    run(python, *PIP, "wheel", *OFFLINE, *tmp_path.glob("*.tar.gz"), cwd=tmp_path)
    run(python, *PIP, "install", *OFFLINE, "-I", *tmp_path.glob("*.whl"), cwd=tmp_path)
    start = activated(python.parent / "activate")
    check_installation(start, python.parent, python.parents[1], source)


def test_git_url(tmp_path, source, python):
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Test"]):
        run(*git, *step, cwd=source)
    run(python, *PIP, "install", *OFFLINE, "-I", f"git+{source.as_uri()}", cwd=tmp_path)
    start = activated(python.parent / "activate")
    check_installation(start, python.parent, python.parents[1], source)


@pytest.mark.skipif(not find_spec("colcon_ros"), reason="colcon-ros is not installed")
def test_colcon_build(tmp_path, source, python):
    start = activated(python.parent / "activate")
    run(*start, "python", "-m", "colcon", "build", "--base-paths", "src", cwd=tmp_path)
    prefix = tmp_path / "install" / "quat_control"
    start += activated(tmp_path / "install" / "local_setup.sh")
    check_installation(start, prefix / "lib" / "quat_control", prefix, source)


def test_the_three_version_numbers_agree():
    packaged = run(sys.executable, "setup.py", "--version", cwd=ROOT).strip()
    assert (
        packaged == ET.parse(ROOT / "package.xml").findtext("version") == quat_control.__version__
    )
