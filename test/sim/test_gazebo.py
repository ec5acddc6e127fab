"""What can be said of the Gazebo plant without Gazebo. The rest is in test/gazebo."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from support.gazebo import tiltrotor
from support.layouts import layout

from quat_control.errors import InputError
from quat_control.messages.conversions import JOINT_NAMES
from quat_control.sim.gazebo import sdf
from quat_control.sim.gazebo.install import VARIABLE, find_gazebo
from quat_control.sim.gazebo.loads import Loads
from quat_control.sim.gazebo.motors import MotorFeed
from quat_control.sim.gazebo.world import check
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.truth import Truth
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("x500", (3.0, 0.0434, 0.0434, 0.08)),
        ("tiltrotor", (1.8, 0.024, 0.024, 0.044)),
        ("lopsided", (3.9, 0.09, 0.09, 0.16)),
    ],
)
def test_the_links_add_up_to_the_vehicle(name, totals):
    vehicle = layout(name)
    params = default_plant(vehicle).updated({"mass_scale": 1.5, "inertia_scale": 2})
    root, mass, inertia = sdf.world(vehicle, params, Truth(), 0.004), 0.0, np.zeros(3)
    for link in root.findall(f".//model[@name='{sdf.MODEL}']/link"):
        place = np.array(link.findtext("pose", "0 0 0").split()[:3], dtype=float)
        mass += (part := float(link.findtext("inertial/mass")))
        inertia += [float(moment.text) for moment in link.find("inertial/inertia")]
        inertia += part * (place @ place - place**2)
    assert (mass, *inertia) == pytest.approx(totals, rel=1e-9)
    assert not root.findall(".//uri")  # Nothing to download.


def test_each_thruster_hangs_on_the_two_joints_of_the_vehicle_file():
    vehicle = tiltrotor(outer_axis="y", inner_limit_deg=60, max_speed_rad_s=5)
    root = sdf.world(vehicle, default_plant(vehicle), Truth(), 0.004)
    outer, inner, spin = (
        root.find(f".//joint[@name='rotor_2{kind}_joint']") for kind in ("_outer", "_inner", "")
    )
    parents = [joint.findtext("parent") for joint in (outer, inner, spin)]
    assert parents == [sdf.BASE, "rotor_2_outer", "rotor_2_inner"]
    axes = [list(map(float, joint.findtext("axis/xyz").split())) for joint in (outer, inner)]
    assert axes == [[0, 1, 0], [1, 0, 0]]
    assert outer.find("axis/limit") is None
    stops = [float(stop.text) for stop in inner.find("axis/limit")]
    assert np.degrees(stops) == pytest.approx([-60, 60], abs=0.1)
    servos = root.findall(".//plugin[joint_name]")
    names = {int(s.findtext("actuator_number")): s.findtext("joint_name") for s in servos}
    assert names == {index: f"{name}_joint" for index, name in enumerate(JOINT_NAMES)}
    assert {float(servo.findtext("cmd_max")) for servo in servos} == {5.0}


def test_joint_commands_are_delayed_and_lag():
    vehicle = tiltrotor()
    motors, angles = MotorFeed(vehicle, default_plant(vehicle), 0.004, 0), []
    motors.command(0.0, [500.0] * 4, [0.1] * 8)
    for step in range(30):
        motors.advance(0.004 * step)
        angles.append(motors.joints_rad[3])
    # An angle is reached at the end of its step, and acts all through the next.
    since_s = np.maximum(0.004 * (np.arange(30) + 1.5) - 0.008, 0.0)
    assert angles == pytest.approx(0.1 * (1.0 - np.exp(-since_s / 0.05)))


def test_wind_drags_a_tilted_rotor_only_in_its_own_plane():
    vehicle = dataclasses.replace(tiltrotor(outer_axis="y"), body_drag_kg_m=0, rotor_drag_kg=1e-4)
    params = default_plant(vehicle).updated({"wind_m_s": (3, 2, 1)})
    forward = [np.pi / 2, 0.0] * 4
    force, torque = Loads(vehicle, params, 0.004, 0).advance(Truth(), (0, 0, 0), [500] * 4, forward)
    assert (*force, *torque) == pytest.approx((0, 0.4, 0.2, 0, 0, 0), abs=1e-9)


def test_what_gazebo_cannot_do_is_named():
    params = default_plant(X500)
    assert check(X500, params) == []
    assert "plant.delay_s" in check(X500, params.updated({"delay_s": 0}))[0]
    nearly = dataclasses.replace(X500, inertia_kg_m2=(0.02, 0.02, 0.0404))
    assert "inertia_kg_m2" in check(nearly, params)[0]
    with pytest.raises(InputError, match=r"plant\.imu\.jitter"):
        check(X500, params.updated({"imu.jitter": 0.1}))
    with pytest.raises(InputError, match=r"inertia_kg_m2 has 0\.06"):
        check(dataclasses.replace(X500, inertia_kg_m2=(0.02, 0.02, 0.06)), params)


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
