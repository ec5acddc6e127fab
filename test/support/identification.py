"""Simulated flights for `identify`, kept in memory, and the truth to hold its answers against."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from quat_control import sim
from quat_control.control import Dispatcher
from quat_control.logs.log import FlightLog, MotorCommands
from quat_control.logs.onboard import Motors, Onboard, Track
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.actions import Attitude
from quat_control.sim.scenario.scenario import TimedAction, load_scenario
from quat_control.state import ImuSample, Request
from quat_control.tuning.identify.data import read_flight
from quat_control.tuning.identify.fit import Model
from quat_control.tuning.identify.identify import identify
from quat_control.tuning.identify.instruments import band_pass
from quat_control.vehicle import load_vehicle

# Turbulence that turns the vehicle, because drag acts above the rotors.
GUSTS = {"gust_m_s": 2.0, "wind_m_s": [3.0, 0.0, 0.0], "drag_height_arms": 0.3}
# Much of what the motors do here is the controller's answer to the gyro's noise.
NOISY_LOOP = {"plant": {"imu.gyro_noise_rad_s": 0.2}, "params": {"excite.strength": 0.5}}


def piloted(seed=0):
    """A scenario of 15 s with no manoeuvre: steps of up to 15 deg on every axis, as from sticks."""
    rng, step = np.random.default_rng(seed), load_scenario("step")
    times = np.cumsum(rng.uniform(0.3, 0.9, 24)).tolist()
    sticks = [(at, Attitude(rpy_deg=tuple(rng.uniform(-15, 15, 3).tolist()))) for at in times]
    events = [(0.1, Request("arm")), *(stick for stick in sticks if stick[0] < 15.0)]
    start = replace(step.start, position_m=(0.0, 0.0, 50.0))
    timed = tuple(TimedAction(*event) for event in events)
    return replace(step, duration_s=15.0, start=start, limits=(), events=timed)


class Flown(FlightLog):
    """`events` and `commands` are lists, which a test may change."""

    topic, input_topics = "", ()

    def __init__(self, scenario="excite", vehicle="x500", plant=None, params=None, seed=0):
        super().__init__(Path("flight"))
        self.vehicle, self.events, self.commands = load_vehicle(vehicle), [], []
        plant = plant or {}
        self.summary = sim.run(scenario, self.vehicle, params, plant, seed, [self._hear])
        self.inertia_kg_m2 = plant.get("inertia_scale", 1.0) * np.array(self.vehicle.inertia_kg_m2)
        self.lag_s = plant.get("lag_scale", 1.0) * self.vehicle.motors.lag_s
        self.delay_s = plant.get("delay_s", self.vehicle.delay_s)

    def _hear(self, event, output):
        self.events.append(event)
        if isinstance(event, ImuSample):
            self.commands.append(MotorCommands(event.time_s, output.speeds_rad_s, "rad/s"))

    def entries(self):
        return iter(self.events)

    def motors(self):
        return iter(self.commands)

    def close(self):
        pass

    def identified(self, **changes):
        """Return the JSON summary. `changes` are to the vehicle that `identify` is told of."""
        return identify(self, replace(self.vehicle, **changes)).as_dict()

    def least_squares_errors(self):
        """Return the inertias' errors by plain least squares, given the true lag and delay."""
        data = read_flight(self, self.vehicle)
        model = Model(data, self.vehicle, slice(None))
        used = data.airborne & (data.time_s > 5.0)
        accel = band_pass(model.accel, data.step_s)[used]
        b0 = [
            np.linalg.lstsq(band_pass(terms, data.step_s)[used], accel[:, axis], rcond=None)[0][0]
            for axis, terms in enumerate(model.terms((self.lag_s, self.delay_s)))
        ]
        return 1.0 / (b0 * self.inertia_kg_m2) - 1.0

    def errors(self, found):
        """Return the errors and the stated sigmas of six values; NaN where none is given.

        They are the three inertias, as shares of the truth, and lag, delay and their sum, in s.
        """

        def six(values):
            timing = [values[key] for key in ("motor_lag_s", "delay_s", "lag_plus_delay_s")]
            return np.array([*values["inertia_kg_m2"], *timing], dtype=float)

        truth = [*self.inertia_kg_m2, self.lag_s, self.delay_s, self.lag_s + self.delay_s]
        scale = [*self.inertia_kg_m2, 1.0, 1.0, 1.0]
        return (six(found) - truth) / scale, six(found["sigma"]) / scale


class AutopilotLog(FlightLog):
    """What an autopilot logs while its own PI rate loop obeys `excite` at the level `rates`.

    Its ESCs give a speed that goes with the `power` of their signal, which no vehicle file knows.
    """

    topic, input_topics = "", ()
    GAINS_1_S = np.array([14.0, 18.0, 5.0])

    def __init__(self, plant, power=0.6, bobbing=0.0):
        super().__init__(Path("autopilot"))
        self.vehicle = vehicle = load_vehicle("x500")
        self.inertia_kg_m2 = plant.get("inertia_scale", 1.0) * np.array(vehicle.inertia_kg_m2)
        scenario, settings = load_scenario("excite"), {"output.level": "rates"}
        dispatcher = Dispatcher(vehicle, scenario.controller_params(vehicle, settings))
        chosen = {f"plant.{name}": value for name, value in plant.items()}
        flight, heard = Flight(scenario, dispatcher, scenario.plant_params(vehicle, chosen)), {}
        flight.listeners.append(lambda event, output: heard.update({type(event): (event, output)}))
        self.samples, rows, integral, motors = [], [], np.zeros(3), vehicle.motors
        while not flight.judge.over:
            flight.step()
            sample, output = heard[ImuSample]
            error = np.subtract(output.target_rate_rad_s, sample.rate_rad_s)
            integral = (integral + 0.004 * error) * (not flight.plant.truth.on_ground)
            torque = self.inertia_kg_m2 * self.GAINS_1_S * (error + integral)
            thrust_n = sum(output.thrusts_n) * (1.0 + bobbing * np.sin(9.0 * sample.time_s))
            speeds = np.sqrt(np.maximum(vehicle.mixer @ (thrust_n, *torque), 0.0))
            speeds = np.clip(
                speeds / motors.thrust_coefficient_n_s2**0.5, 0, motors.max_speed_rad_s
            )
            speeds *= thrust_n > 0.0
            flight.plant.command(speeds.tolist())  # In place of the controller's own.
            self.samples.append(sample)
            signals = 0.6 * (speeds / motors.max_speed_rad_s) ** (1.0 / power)
            measured = flight.plant.actuators.speeds_rad_s
            rows.append([*signals, *measured, *output.target_rate_rad_s, *torque, thrust_n])
        time_s = np.array([sample.time_s for sample in self.samples])
        signals, self.measured, rates, self.demands = (
            Track(time_s, part) for part in np.hsplit(np.array(rows), [4, 8, 11])
        )
        self.said = Onboard(
            "ArduPilot", motors=Motors(signals, "fraction"), rate_setpoint_rad_s=rates
        )

    def saying(self, **changes):
        other = copy(self)
        other.said, other.warnings, other.inferences = replace(self.said, **changes), [], []
        return other

    def onboard(self):
        return self.said

    def entries(self):
        return iter(self.samples)

    def motors(self):
        rows = zip(*self.said.motors.commands, strict=True)
        return (MotorCommands(time_s, tuple(values), "fraction") for time_s, values in rows)

    def close(self):
        pass
