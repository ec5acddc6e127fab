"""What can be said of the Gazebo plant without Gazebo. The rest is in test/gazebo."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from quat_control.errors import InputError
from quat_control.sim.gazebo import sdf
from quat_control.sim.gazebo.install import VARIABLE, find_gazebo
from quat_control.sim.gazebo.world import check
from quat_control.sim.params import default_plant
from quat_control.sim.truth import Truth
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")


def test_the_links_add_up_to_the_vehicle():
    params = default_plant(X500).updated({"mass_scale": 1.5, "inertia_scale": 2})
    root, mass, inertia = sdf.world(X500, params, Truth(), 0.004), 0.0, np.zeros(3)
    for link in root.findall(f".//model[@name='{sdf.MODEL}']/link"):
        place = np.array(link.findtext("pose", "0 0 0").split()[:3], dtype=float)
        mass += (part := float(link.findtext("inertial/mass")))
        inertia += [float(moment.text) for moment in link.find("inertial/inertia")]
        inertia += part * (place @ place - place**2)
    assert (mass, *inertia) == pytest.approx((3.0, 0.0434, 0.0434, 0.08), rel=1e-9)
    assert not root.findall(".//uri")  # Nothing to download.


def test_what_gazebo_cannot_do_is_named():
    params = default_plant(X500)
    assert check(X500, params) == []
    assert "plant.delay_s" in check(X500, params.updated({"delay_s": 0}))[0]
    assert "inertia_kg_m2" in check(load_vehicle("crazyflie"), params)[0]
    with pytest.raises(InputError, match=r"plant\.imu\.jitter"):
        check(X500, params.updated({"imu.jitter": 0.1}))
    with pytest.raises(InputError, match=r"inertia_kg_m2 has 0\.06"):
        check(dataclasses.replace(X500, inertia_kg_m2=(0.02, 0.02, 0.06)), params)
    with pytest.raises(InputError, match="joints"):
        check(load_vehicle("tiltrotor"), params)


def test_without_gazebo_one_line_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    with pytest.raises(InputError, match="Gazebo is not installed; run 'make setup-gazebo'"):
        find_gazebo()


def test_fly_exits_with_that_line(private_ros, monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    command = [sys.executable, "-m", "quat_control", "fly", "--plant", "gazebo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "make setup-gazebo" in done.stderr
