"""The control step and the simulator beside RotorPy's, taking turns in one process.

Times are processor time. Run as a script, it prints those of the step as JSON.
"""

import json
import sys
import time
from functools import cache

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


def _batches(name):
    """Fly a recorded flight again. Yield the `step` and its next calls, while in position mode.

    Whoever takes a batch must make its calls.
    """
    events, vehicle = _recorded(name), load_vehicle(name)
    dispatcher = Dispatcher(vehicle, load_scenario(_SCENARIO).controller_params(vehicle, {}))
    calls, outputs, fix = [], [], None
    for event, output in events:
        if isinstance(event, Fix):
            fix = event
            continue
        if isinstance(event, ImuSample) and output.mode is Mode.POSITION:
            time_s, q, rate, accel, _ = event
            calls.append((time_s, State(q, rate, accel, fix)))
            outputs.append(output)
        else:
            for arguments in calls:
                dispatcher.autopilot.step(*arguments)
            for other in filter(None, (fix, event)):
                dispatcher.handle(other)
            calls, outputs = [], []
        fix = None
        if len(calls) == _BATCH:
            yield dispatcher.autopilot.step, calls, outputs
            if dispatcher.autopilot.output != outputs[-1]:
                raise RuntimeError("the timed steps did not give the commands of the flight")
            calls, outputs = [], []


@cache
def _recorded(name):
    events = []
    run(_SCENARIO, name, plant=_PLANT, listeners=[lambda *pair: events.append(pair)])
    return events


def step_times(rounds):
    """Return the seconds a call, ours and RotorPy's, of each batch of a recorded flight."""
    circle, peer, times = _circle(), SE3Control(quad_params), []
    for _ in range(rounds):
        for step, calls, outputs in _batches("x500"):
            theirs = []
            for (time_s, state), output in zip(calls, outputs, strict=True):
                w, x, y, z = output.orientation_wxyz
                parts = dict(
                    x=output.position_m, v=(0.5, 0.0, 0.0), q=(x, y, z, w), w=state.rate_rad_s
                )
                arrays = {name: np.array(value) for name, value in parts.items()}
                theirs.append((time_s, arrays, circle.update(time_s)))
            times.append((_each(step, calls), _each(peer.update, theirs)))
    return np.array(times)


def airframe_times(names, rounds):
    """Return the seconds a call of each batch, with a column for each vehicle."""
    return np.array(
        [
            [_each(step, calls) for step, calls, _ in batches]
            for _ in range(rounds)
            for batches in zip(*map(_batches, names), strict=False)
        ]
    )


def _each(function, calls):
    began = time.thread_time()
    for arguments in calls:
        function(*arguments)
    return (time.thread_time() - began) / len(calls)


def sim_speeds(rounds, peer_s):
    """Return the simulated seconds a second, ours and RotorPy's, of each round."""
    speeds = []
    for _ in range(rounds):
        began = time.thread_time()
        summary = run(_SCENARIO, plant=_PLANT)
        ours = summary.duration_s / (time.thread_time() - began)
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
    began = time.thread_time()
    result = simulate(*flight, *sensors, NullEstimator(), seconds, 1 / RATE_HZ, 0.25, False, False)
    elapsed = time.thread_time() - began
    if result[8] is not ExitStatus.TIMEOUT:
        raise RuntimeError(f"RotorPy's flight ended early: {result[8].value}")
    return result[0][-1] / elapsed


if __name__ == "__main__":
    print(json.dumps(step_times(int(sys.argv[1])).tolist()))
