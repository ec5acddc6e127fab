import re
import runpy
from math import atan, cos, degrees, sin
from pathlib import Path

import pytest
from support.rig import Rig

from quat_control.config import default_params
from quat_control.control import faults
from quat_control.control.supervision.feasibility import Feasibility
from quat_control.control.supervision.trajectory import Spline
from quat_control.rotations.floats import IDENTITY, about_z, from_rpy
from quat_control.sim.scenario.figure8 import Figure8
from quat_control.state import GRAVITY_M_S2, PoseSetpoint, Trajectory, Waypoint
from quat_control.vehicle import load_vehicle

ANY_LEAN = {"position.max_lean_deg": 180, "safety.max_tilt_deg": 180}


def judged(points, name="x500", params=None, hover=1.0):
    vehicle, path = load_vehicle(name), Spline()
    path.set(points, IDENTITY)
    judge, params = Feasibility(vehicle), default_params(vehicle).updated(params or {})
    judge.begin(0.0)
    for _ in range(100):
        judge.advance(params, path, hover)
    assert judge.next_s is None
    return {fault: (time_s, needed) for fault, time_s, needed, _ in judge.breaches}


def circle(accel, rate=2.0):
    def point(t):
        c, s, r = cos(rate * t), sin(rate * t), accel / rate**2
        velocity = (-r * rate * s, r * rate * c, 0)
        return Waypoint(t, (r * c, r * s, 5), None, velocity, (-accel * c, -accel * s, 0))

    return [point(i / 50) for i in range(150)]


def vertical(accel):
    return [
        Waypoint(t, (0, 0, accel * t * t / 2), None, (0, 0, accel * t), (0, 0, accel))
        for t in (0, 1)
    ]


def turn(q):
    return [Waypoint(0, (0, 0, 5), IDENTITY), Waypoint(0.2, (0, 0, 5), q)]


def test_each_limit_is_named_with_the_figure_that_physics_gives():
    def needs(*given, **options):
        found = judged(*given, **options)
        return {fault: pytest.approx(needed, rel=0.03) for fault, (_, needed) in found.items()}

    mass, g = load_vehicle().mass_kg, GRAVITY_M_S2
    assert needs(circle(6)) == needs(vertical(5)) == {}
    assert needs(circle(8)) == {faults.PATH_LEAN: degrees(atan(8 / g))}
    assert needs(circle(6), params={"safety.max_tilt_deg": 20}).keys() == {faults.PATH_TILT}
    assert needs(vertical(10)) == {faults.PATH_THRUST_HIGH: mass * (g + 10)}
    assert needs(vertical(5), hover=1.3) == {faults.PATH_THRUST_HIGH: 1.3 * mass * (g + 5)}
    assert needs(vertical(-9.6)) == {faults.PATH_THRUST_LOW: mass * (g - 9.6)}
    slow = {"tilt.max_rate_rad_s": 0.5, "tilt.braking_rad_s2": 0.3}
    assert needs(circle(6), params=slow).keys() == {faults.PATH_TILT_RATE}
    assert needs(turn(about_z(2.0))) == {faults.PATH_YAW_RATE: 10.0}


def test_a_tilt_rotor_needs_no_lean_but_must_follow_the_orientation():
    assert not judged(circle(4), "tiltrotor", {"position.max_lean_deg": 10})
    assert judged(turn(from_rpy(2.0, 0, 0)), "tiltrotor").keys() == {faults.PATH_TILT_RATE}
    assert not judged(turn(from_rpy(2.0, 0, 0)))


def test_a_dash_is_found_after_a_day_of_waiting():
    points = [Waypoint(0, (0, 0, 5)), Waypoint(86400, (0, 0, 5)), Waypoint(86402, (9, 0, 5))]
    assert 86400 < judged(points)[faults.PATH_LEAN][0] < 86402


@pytest.mark.parametrize("name", ["x500", "crazyflie", "tiltrotor", "racer", "hexa", "octo", "x8"])
def test_the_shipped_figure_of_eight_passes(name):
    assert not judged(Figure8(position_m=(0, 0, 1.5), laps=2).waypoints(), name)


@pytest.mark.parametrize("case", ["lap_5", "lap_12", "loop"])
def test_the_course_passes_on_a_racer(case):
    course = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "course.py"))
    rows = enumerate(course["CASES"][case].table()[::5].tolist())
    points = [Waypoint(0.02 * i, p, IDENTITY, v, a) for i, (p, v, a, _, _) in rows]
    assert not judged(points, "racer", ANY_LEAN)


def test_it_warns_on_arrival_is_flown_all_the_same_and_clears_with_the_next_command():
    rig = Rig(height=5.0).armed()
    dash = Trajectory((Waypoint(0, (0, 0, 5)), Waypoint(1, (0, 0, 5)), Waypoint(3, (6, 0, 5))))
    outputs = rig.fly(3.5, once=dash)
    assert outputs[0].faults == outputs[-1].faults == (faults.PATH_LEAN,)
    assert rig.mode == "position" and rig.position[0] > 4
    [line] = rig.autopilot.supervisor.feasibility.describe()
    assert re.search(
        r"4\d\.?\d? deg at [12]\.\d\d s from its start, against a limit of 35 deg", line
    )
    assert not rig.fly(0.001, once=PoseSetpoint(rig.position))[0].faults
