"""The identification manoeuvre: when it runs, what it adds, and all that stops it."""

import json

import numpy as np
import pytest
from support.drone import Drone, largest_tilt_deg
from support.live import Imu, diagnostics
from support.rig import Rig

from quat_control import sim
from quat_control.control import Dispatcher
from quat_control.control.record import replaced
from quat_control.control.stages import Reference, Sample
from quat_control.control.supervision.excitation import HARMONICS, PERIOD_S
from quat_control.rotations.floats import IDENTITY, ZERO, exp
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import AttitudeSetpoint, Output, PoseSetpoint, VelocitySetpoint

LEVEL = AttitudeSetpoint(IDENTITY)
HOVER_RAD_S = 0.1  # The noise of the fixes alone gives up to 0.07.


def aloft(vehicle="x500", hold=None, **options):
    rig = Rig(vehicle, height=10.0, **options).armed()
    rig.fly(0.3, stream=hold, once=None if hold else PoseSetpoint((0.0, 0.0, 10.0)))
    return rig


def exciting(hold=None, **options):
    rig = aloft(hold=hold, **options)
    reply = rig.autopilot.excite()
    assert reply.success, reply.message
    rig.fly(0.8, stream=hold)
    assert active(rig)
    return rig


def active(rig):
    return rig.autopilot.supervisor.excitation.active


def shaking(rig, seconds=0.5):
    return np.std([truth.rate_rad_s[0] for truth in rig.truths[-round(250 * seconds) :]])


@pytest.mark.parametrize("hold", [PoseSetpoint((0.0, 0.0, 10.0)), VelocitySetpoint(ZERO)])
def test_a_stream_that_repeats_itself_is_no_new_command(hold):
    assert exciting(hold).autopilot.faults == ()


@pytest.mark.parametrize("hold", [None, LEVEL], ids=["position", "streamed attitude"])
def test_it_shakes_a_hold_for_its_time_and_no_longer(hold):
    rig = exciting(hold, params={"excite.duration_s": 9})
    assert rig.autopilot.excite() == (False, "already exciting")
    rig.fly(7.5, stream=hold)
    assert shaking(rig) > 2 * HOVER_RAD_S
    rig.fly(2.0, stream=hold)
    assert shaking(rig) < HOVER_RAD_S
    assert rig.autopilot.faults == ()


def test_what_it_adds_is_bounded_and_leaves_the_thrust_alone():
    rig = exciting()
    pilot = rig.autopilot
    estimate = replaced(pilot.estimate, sample=Sample(dt=0.002))
    parts = pilot.params, estimate, Reference(pilot.mode, estimate.orientation)
    added = [(0.0, *pilot.supervisor.excitation.advance(*parts)) for _ in range(2000)]
    thrusts = np.array(added) * (1.0, *rig.vehicle.inertia_kg_m2) @ rig.vehicle.mixer.T
    spare = rig.vehicle.motors.max_thrust_n - rig.vehicle.weight_n / 4
    assert 0.3 * spare < np.abs(thrusts).max() <= 0.6 * spare
    assert np.abs(thrusts.mean(axis=0)).max() < 1e-6


def landing():
    rig = aloft()
    rig.autopilot.land()
    return rig


def told(command):
    rig = aloft()
    rig.fly(0.1, stream=command)
    return rig


def spinning():
    rig = Rig(height=10.0, rate=(0.0, 0.0, 5.0)).armed()
    rig.fly(0.02)
    return rig


def pressed_to_the_ground():
    rig = Rig(plant={"mass_scale": 1.5}).armed()
    rig.fly(0.5, stream=AttitudeSetpoint(IDENTITY, rig.vehicle.weight_n))
    return rig


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (Rig, "not armed"),
        (lambda: Rig().armed(), "on the ground"),
        (pressed_to_the_ground, "on the ground"),
        (lambda: aloft(params={"output.shadow": True}), "in shadow"),
        (lambda: aloft("tiltrotor"), "tilt-rotor"),
        (lambda: aloft(hold=AttitudeSetpoint(exp(0.7, 0.0, 0.0))), "excite.max_tilt_deg"),
        (landing, "the mode is landing"),
        (lambda: told(VelocitySetpoint((1.0, 0.0, 0.0))), "the target is moving"),
        (lambda: told(VelocitySetpoint(ZERO, 0.5)), "the target is moving"),
        (lambda: told(PoseSetpoint((3.0, 0.0, 10.0))), "excite.max_drift_m"),
        (spinning, "excite.max_rate_rad_s"),
    ],
)
def test_a_refusal_says_why(make, cause):
    rig = make()
    reply = rig.autopilot.excite()
    assert not reply.success
    assert cause in reply.message
    assert not active(rig)


STOPS = {
    "pose": lambda rig: rig.autopilot.accept_setpoint(PoseSetpoint((0.0, 0.0, 10.0))),
    "velocity": lambda rig: rig.autopilot.accept_setpoint(VelocitySetpoint(ZERO)),
    "attitude": lambda rig: rig.autopilot.accept_setpoint(AttitudeSetpoint(exp(0.01, 0.0, 0.0))),
    "thrust": lambda rig: rig.autopilot.accept_setpoint(AttitudeSetpoint(None, 19.0)),
    "land": lambda rig: rig.autopilot.land(),
    "land and takeoff": lambda rig: (rig.autopilot.land(), rig.autopilot.takeoff()),
    "kill": lambda rig: rig.autopilot.kill(),
    "disarm and arm": lambda rig: (rig.autopilot.disarm(), rig.autopilot.arm()),
    "shadow": lambda rig: rig.set(output__shadow=True),
    "no IMU": lambda rig: rig.autopilot.imu_silent(0.3),
}


@pytest.mark.parametrize("hold", [None, LEVEL], ids=["position", "attitude"])
@pytest.mark.parametrize("stop", STOPS)
def test_it_stops_within_one_step_and_never_resumes(stop, hold):
    rig = exciting(hold)
    STOPS[stop](rig)
    rig.fly(0.004)
    assert not active(rig)
    rig.set(output__shadow=False)
    rig.autopilot.arm()
    rig.fly(0.2, stream=hold or PoseSetpoint((0.0, 0.0, 10.0)), until=lambda: active(rig))
    assert not active(rig)


def test_a_stop_that_the_mode_does_not_show_is_a_fault_until_the_next_run():
    rig = exciting()
    rig.fly(0.1, once=PoseSetpoint((0.1, 0.0, 10.0)))
    assert rig.autopilot.faults == ("excitation stopped: a new command came",)
    assert rig.autopilot.excite().success
    assert rig.autopilot.faults == ()
    rig.set(excite__strength=0.5)
    assert rig.autopilot.faults == ("excitation stopped: a parameter was changed",)


def test_it_stops_when_blown_away():
    rig = exciting(params={"excite.max_drift_m": 0.1})
    rig.plant.disturb(Disturbance(force_n=(0.0, 0.0, -15.0)))
    rig.fly(1.0, until=lambda: not active(rig))
    assert rig.autopilot.faults == (
        "excitation stopped: further from the target than excite.max_drift_m",
    )


def test_it_stops_in_a_failsafe():
    rig = exciting()
    rig.lose_position()
    rig.fly(1.0, until=lambda: rig.mode == "failsafe")
    assert (rig.mode, active(rig)) == ("failsafe", False)


@pytest.mark.parametrize(("limit", "value"), [("max_tilt_deg", 5.0), ("max_rate_rad_s", 0.9)])
def test_it_stops_at_its_limits_and_says_so(limit, value):
    rig = aloft(params={f"excite.{limit}": value, "excite.strength": 1.5})
    assert rig.autopilot.excite().success
    rig.fly(4.0, until=lambda: not active(rig))
    rig.fly(1.5)
    (fault,) = rig.autopilot.faults
    assert f"excite.{limit}" in fault
    assert shaking(rig) < HOVER_RAD_S


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
@pytest.mark.parametrize("plant", [{"inertia_scale": 0.5, "lag_scale": 2}, {"thrust_scale": 2}])
def test_it_is_safe_with_a_vehicle_file_that_is_wrong_by_two(vehicle, plant):
    summary = sim.run("excite", vehicle, plant=plant)
    assert summary.failures == ()
    assert summary.saturated_fraction < 0.05


def test_on_the_rates_level_it_goes_out_as_rates_and_an_autopilot_flies_them():
    pytest.importorskip("pymavlink")
    drone = Drone("mavlink-px4")
    try:
        assert drone.hovering().request("excite").success
        drone.fly(1.0)
        truths = drone.fly(PERIOD_S)
    finally:
        drone.close()
    assert drone.controller.autopilot.status.activity == "excite"
    assert drone.outputs[-1].faults == ()
    assert largest_tilt_deg(truths) < 12.0
    spectrum = np.abs(np.fft.rfft([truth.rate_rad_s for truth in truths], axis=0))
    for axis, lines in enumerate(HARMONICS):
        lines = np.array(lines)
        between = 0.5 * (spectrum[lines - 1, axis] + spectrum[lines + 1, axis])
        assert np.median(spectrum[lines, axis] / between) > 5.0


def test_the_live_node_refuses_shakes_and_stops(graph):
    graph.start("controller", safety__imu_timeout_s=5, safety__command_timeout_s=600)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    refusal = graph.request("excite")
    assert (refusal.success, refusal.message) == (False, "not armed")
    assert graph.request("arm").success
    assert np.ptp([imu.answer() for _ in range(5)]) < 1e-6  # Level and still.
    assert graph.request("excite").success
    assert np.ptp([imu.answer() for _ in range(50)]) > 10.0
    imu.q = exp(0.5, 0.0, 0.0)
    graph.until(lambda: "excite.max_tilt_deg" in str(diagnostics(reports)), "the stop", imu.send)


def test_a_snapshot_in_the_middle_of_it_carries_on_exactly():
    events = []
    sim.run("excite", listeners=[lambda *pair: events.append(pair)])
    first, second = (Dispatcher(Rig().vehicle) for _ in range(2))
    for event, _ in events[:2000]:
        first.handle(event)
    second.restore(json.loads(json.dumps(first.snapshot())))
    assert second.autopilot.supervisor.excitation.active
    for event, result in events[2000:2500]:
        again = second.handle(event)
        assert not isinstance(result, Output) or again.speeds_rad_s == result.speeds_rad_s
