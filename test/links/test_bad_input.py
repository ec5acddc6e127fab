from dataclasses import replace
from functools import partial
from math import inf, nan

import numpy as np
import pytest
from support.drone import Drone
from support.mavlink_autopilots import SerialWire, UdpWire

from quat_control.errors import InputError
from quat_control.links.handover import Bridge
from quat_control.links.link import Command
from quat_control.links.params import Px4Params
from quat_control.links.ports import open_port
from quat_control.links.px4 import Px4Link
from quat_control.links.throttle import throttle_for, thrust_at
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize("curve", [0.0, 0.65, 1.0])
def test_throttle_spans_idle_to_full_and_has_an_inverse(curve):
    motors = load_vehicle().motors
    k = motors.thrust_coefficient_n_s2
    assert throttle_for(motors, k, motors.min_thrust_n * (1 + 1e-9), curve) == 0.0
    assert throttle_for(motors, k, 2 * motors.max_thrust_n, curve) == pytest.approx(1.0)
    for thrust in np.linspace(motors.min_thrust_n, motors.max_thrust_n, 9):
        assert thrust_at(motors, k, throttle_for(motors, k, thrust, curve), curve) == pytest.approx(
            thrust
        )


def test_a_command_that_is_stale_repeated_or_unsound_is_not_passed_on():
    drone = Drone("px4")
    make = partial(Command.of_rotors, drone.fmu.vehicle)
    assert drone.control().success
    last, good = drone.outputs[-1].time_s, (5.0,) * 4
    drone.controller = None
    drone.fly(0.05)
    new, before = last + 0.02, len(drone.sent)
    bad = [
        make(new, thrusts)
        for thrusts in ((nan,) * 4, (inf,) * 4, (5, 5, 5, -1), (5.0,) * 3, (5.0,) * 6)
    ]
    for command in (*bad, make(last, good), make(last - 1, good), make(last + 1, good)):
        drone.bridge.on_command(command, drone.now)
    drone.bridge.on_command(make(new, good), drone.now + 0.2)
    assert len(drone.sent) == before
    drone.bridge.on_command(make(new, good), drone.now)
    assert len(drone.sent) > before


def test_noise_other_systems_and_nan_on_the_wire_change_nothing():
    dialect = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")
    drone = Drone("mavlink-px4")
    wire = drone.fmu.wire
    assert drone.control().success
    dialect.MAVLink(wire, 2, 1).heartbeat_send(2, 3, 0, 9, 4)
    dialect.MAVLink(wire, 1, 100).heartbeat_send(30, 8, 0, 0, 4)
    own, ms = dialect.MAVLink(wire, 1, 1), int(1e3 * (drone.now - drone.fmu.boot_s))
    own.attitude_quaternion_send(ms + 1, *[nan] * 7)
    own.local_position_ned_send(ms + 1, *[nan] * 6)
    own.attitude_target_send(ms + 1, 0, [nan] * 4, *[nan] * 4)
    wire.write(np.random.default_rng(0).bytes(2000))
    drone.fly(1)
    drone.close()
    assert drone.stage == "in control" and not drone.controller.autopilot.dropped


def test_a_slow_attitude_stream_is_refused():
    pytest.importorskip("pymavlink")
    drone = Drone("mavlink-arducopter")
    drone.fmu.rates_hz[31] = 20
    drone.fly(4)
    assert drone.control() == (False, "the attitude comes at 20 Hz; this link needs 35")
    drone.close()


@pytest.mark.parametrize("address", ["", "14540", "tcp:127.0.0.1:5760", "udpin:127.0.0.1:70000"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError, match="expected udpin:HOST:PORT"):
        open_port(address, 921600)


def test_a_port_that_cannot_be_opened_is_named(tmp_path):
    wire = UdpWire()
    first = open_port(wire.address, 0)
    with pytest.raises(InputError, match=r"cannot be opened: .* in use"):
        open_port(wire.address, 0)
    first.close()
    wire.close()
    pytest.importorskip("serial")
    with pytest.raises(InputError, match="ttyACM0' cannot be opened"):
        open_port(str(tmp_path / "ttyACM0"), 921600)


def test_a_serial_device_that_is_unplugged_is_opened_again(tmp_path):
    pytest.importorskip("serial")
    device, first, second = tmp_path / "ttyACM0", SerialWire(), SerialWire()
    device.symlink_to(first.address)
    port = open_port(str(device), 921600)
    first.close()
    device.unlink()
    assert port.read() == b""
    port.reopen()
    port.write(b"lost")
    device.symlink_to(second.address)
    port.reopen()
    port.write(b"back")
    assert second.read() == b"back"
    port.close()
    second.close()


def test_a_vehicle_that_a_link_cannot_fly_is_refused():
    x500 = load_vehicle()
    no_idle = replace(x500, motors=replace(x500.motors, min_speed_rad_s=0))
    for vehicle, cause in ((no_idle, "min_speed_rad_s"), (load_vehicle("tiltrotor"), "joints")):
        with pytest.raises(InputError, match=cause):
            Bridge(Px4Link(vehicle, Px4Params(), None), None, vehicle, Px4Params())
