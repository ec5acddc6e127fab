"""Each link with more than four rotors. A thrust that is scaled wrongly must show here."""

from contextlib import closing
from dataclasses import replace
from math import cos, dist, nan, pi, sin

import numpy as np
import pytest
from support.autopilots import message
from support.drone import KINDS, Drone, crossed, largest_tilt_deg

from quat_control.errors import InputError
from quat_control.links import topics
from quat_control.links.params import Px4Params
from quat_control.links.px4 import Px4Link
from quat_control.messages import conversions
from quat_control.messages.cdr import make
from quat_control.state import Mode, Output
from quat_control.vehicle import Rotor, load_vehicle


def ring(count, cant_rad=0.0, **changes):
    """A ring of rotors that lean inwards."""
    rotors = tuple(
        Rotor(
            position_m=(0.3 * cos(angle), 0.3 * sin(angle), 0.0),
            spin=("cw", "ccw")[index % 2],
            axis=(-sin(cant_rad) * cos(angle), -sin(cant_rad) * sin(angle), cos(cant_rad)),
        )
        for index, angle in enumerate(np.linspace(0.0, 2 * pi, count, endpoint=False).tolist())
    )
    return replace(load_vehicle("hexa"), rotors=rotors, **changes)


VEHICLES = {
    "hexa": load_vehicle("hexa"),
    "x8": load_vehicle("x8"),
    "canted": ring(6, 0.45, centre_of_mass_m=(0.01, -0.01, 0.0)),
}


def connect(kind, vehicle):
    if kind != "px4":
        pytest.importorskip("pymavlink", reason="needs the `mavlink` extra")
    return closing(Drone(kind, vehicle=vehicle))


@pytest.mark.parametrize(("kind", "name"), crossed(KINDS, ["x8", "canted", "hexa"]))
def test_a_hover_takes_the_weight_and_is_handed_back(kind, name):
    vehicle = VEHICLES[name]
    with connect(kind, vehicle) as drone:
        fmu = drone.hovering().fmu
        assert fmu.mode == "offboard" and dist(fmu.position, (0, 0, 1.5)) < 0.15
        # The observer would make up for a wrong scale, but only by asking for another thrust.
        thrusts = np.mean([output.thrusts_n for output in drone.outputs[-25:]], axis=0)
        assert vehicle.effectiveness[0] @ thrusts == pytest.approx(vehicle.weight_n, rel=0.02)
        if kind == "px4":
            sent = dict(drone.sent)
            throttles = sent["actuator_motors"]["control"][: len(vehicle.rotors)]
            assert sent["vehicle_thrust_setpoint"]["xyz"][2] == pytest.approx(-np.mean(throttles))
        assert drone.control(False).success
        truths = drone.fly(1.5)
        assert dist(fmu.position, (0, 0, 1.5)) < 0.4 and largest_tilt_deg(truths) < 15
        if kind != "px4":  # The autopilot now hovers by itself, and tells its throttle.
            assert drone.theirs[-1].thrust_n == pytest.approx(vehicle.weight_n, rel=0.06)
        assert not any(output.faults for output in drone.outputs)
        assert fmu.violations == []


def test_px4s_own_commands_are_scaled_by_each_rotors_factor():
    x8 = VEHICLES["x8"]
    link, full_n = Px4Link(x8, Px4Params(), None), 8.54858
    link.armed = True
    link.receive("actuator_motors", message({"timestamp": 1, "control": [1] * 8 + [nan] * 4}), 0)
    setpoint = message({"q_d": [1, 0, 0, 0], "thrust_body": [0, 0, -1]})
    link.receive("vehicle_attitude_setpoint", setpoint, 0)
    assert link.setpoint.thrust_n == pytest.approx(7.2 * full_n)
    msg = topics.write_thrusters(make, link.command, x8)
    assert msg.effort == pytest.approx([full_n] * 4 + [0.8 * full_n] * 4)
    assert conversions.read_speeds(msg) == pytest.approx([1000] * 8)


def test_the_collective_thrust_of_canted_rotors_survives_the_topics():
    vehicle, output = VEHICLES["canted"], Output(1.0, (500.0,) * 6, (2.0,) * 6, Mode.ATTITUDE)
    motors = topics.read_thrusters(conversions.write_thrusters(make, output), vehicle)
    rates = topics.read_rates(conversions.write_rates(make, output, vehicle))
    assert motors.thrusts_n == output.thrusts_n
    assert motors.thrust_n == rates.thrust_n == pytest.approx(12.0 * cos(0.45))


def test_px4_takes_twelve_motors_and_no_more():
    with connect("px4", ring(12)) as drone:
        assert drone.control().success and drone.fmu.violations == []
    with pytest.raises(InputError, match=r"has 14 rotors, .* at most 12"):
        Px4Link(ring(14), Px4Params(), None)


def test_a_controller_with_another_vehicle_is_refused():
    with connect("px4", "x500") as drone:
        drone.start_controller(VEHICLES["hexa"])
        drone.fly(1.5)
        assert "commands 6 rotors, but the bridge's vehicle has 4" in drone.control().message


@pytest.mark.parametrize(
    ("rotors", "mav_type", "trouble"),
    [
        (6, 2, "the autopilot flies 4 rotors, but the vehicle file has 6"),
        (6, 1, "the autopilot's MAV_TYPE is 1; expected a multirotor's"),
        (16, 0, ""),
    ],
)
def test_mavlink_holds_the_vehicle_file_to_the_autopilots_airframe(rotors, mav_type, trouble):
    with connect("mavlink-arducopter", ring(rotors)) as drone:
        drone.fmu.mav_type = mav_type
        drone.fly(1.1)
        assert drone.bridge.trouble() == trouble
