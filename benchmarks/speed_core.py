"""The control step and the simulator beside RotorPy's, taking turns in one process."""

import time

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.estimators.nullestimator import NullEstimator
from rotorpy.sensors.external_mocap import MotionCapture
from rotorpy.sensors.imu import Imu
from rotorpy.simulate import ExitStatus, simulate
from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy.wind.default_winds import NoWind
from rotorpy.world import World

from quat_control.control import Dispatcher
from quat_control.sim.runner import run
from quat_control.sim.scenario.scenario import load_scenario
from quat_control.state import Fix, ImuSample, Mode, State
from quat_control.vehicle import load_vehicle

RATE_HZ = 250
_SCENARIO, _PLANT = "figure8", {"imu.rate_hz": RATE_HZ}
_BATCH = 100


def _circle():
    return ThreeDCircularTraj(radius=np.array([1.0, 1.0, 0.0]))


def step_times(rounds):
    """Return the seconds a call, ours and RotorPy's, of each batch of a recorded flight."""
    events, vehicle = [], load_vehicle("x500")
    run(_SCENARIO, vehicle, plant=_PLANT, listeners=[lambda *pair: events.append(pair)])
    circle, peer, times = _circle(), SE3Control(quad_params), []
    for _ in range(rounds):
        dispatcher = Dispatcher(vehicle, load_scenario(_SCENARIO).controller_params(vehicle, {}))
        ours, theirs, fix = [], [], None
        for event, output in events:
            if isinstance(event, Fix):
                fix = event
                continue
            if not (isinstance(event, ImuSample) and output.mode is Mode.POSITION):
                for arguments in ours:
                    dispatcher.autopilot.step(*arguments)
                for other in filter(None, (fix, event)):
                    dispatcher.handle(other)
                ours, theirs, fix = [], [], None
                continue
            time_s, (w, x, y, z), rate = event.time_s, output.orientation_wxyz, event.rate_rad_s
            ours.append((time_s, State(event.orientation_wxyz, rate, event.accel_m_s2, fix)))
            state = dict(x=output.position_m, v=(0.5, 0.0, 0.0), q=(x, y, z, w), w=rate)
            state, fix = {name: np.array(value) for name, value in state.items()}, None
            theirs.append((time_s, state, circle.update(time_s)))
            if len(ours) == _BATCH:
                times.append((_each(dispatcher.autopilot.step, ours), _each(peer.update, theirs)))
                if dispatcher.autopilot.mode is not Mode.POSITION:
                    raise RuntimeError("the timed steps were not in position mode")
                ours, theirs = [], []
    return np.array(times)


def _each(function, calls):
    began = time.perf_counter()
    for arguments in calls:
        function(*arguments)
    return (time.perf_counter() - began) / len(calls)


def sim_speeds(rounds, peer_s):
    """Return the simulated seconds a second, ours and RotorPy's, of each round."""
    speeds = []
    for _ in range(rounds):
        began = time.perf_counter()
        summary = run(_SCENARIO, plant=_PLANT)
        ours = summary.duration_s / (time.perf_counter() - began)
        if not summary.passed:
            raise RuntimeError(f"the {_SCENARIO} flight failed")
        speeds.append((ours, _rotorpy_speed(peer_s)))
    return np.array(speeds)


def _rotorpy_speed(seconds):
    """The loop that `Environment.run` runs, with the parts that it picks by default."""
    circle, vehicle = _circle(), Multirotor(quad_params)
    start = circle.update(0.0)
    state = {**vehicle.initial_state, "x": start["x"], "v": start["x_dot"]}
    sensors = Imu(sampling_rate=RATE_HZ), MotionCapture(RATE_HZ, with_artifacts=False)
    flight = (World.empty((-3, 3) * 3), state, vehicle, SE3Control(quad_params), circle, NoWind())
    began = time.perf_counter()
    result = simulate(*flight, *sensors, NullEstimator(), seconds, 1 / RATE_HZ, 0.25, False, False)
    elapsed = time.perf_counter() - began
    if result[8] is not ExitStatus.TIMEOUT:
        raise RuntimeError(f"RotorPy's flight ended early: {result[8].value}")
    return result[0][-1] / elapsed
