"""Short flights in attitude mode, on the simulator's plant without its ground, wind and fixes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil, sqrt

from quat_control.config import Params
from quat_control.control import Autopilot
from quat_control.control.actuation.airframe import FixedAirframe
from quat_control.control.estimation.rotor_model import FixedRotors
from quat_control.control.loops.attitude import AttitudeLoop
from quat_control.control.stages import Demand, RotorState
from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3, scaled
from quat_control.sim.plant.actuators import Actuators
from quat_control.sim.plant.body import Body
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.sensors import Imu
from quat_control.sim.plant.truth import Truth
from quat_control.sim.rate_autopilot import RateAutopilot
from quat_control.state import AttitudeSetpoint, State
from quat_control.vehicle import RateLoop, Vehicle

_MAX_STEP_S = 0.01
_TUMBLING_RAD_S = 30.0

Commands = tuple[Sequence[float], Vec3]
Pilot = Callable[[float, Quat | None, Vec3, Vec3 | None], Commands]
"""Takes a sample's time, orientation, rates and acceleration. Returns rotor speeds and rates."""


def unsoftened(params: Params) -> Params:
    """Gains that soften themselves in an oscillation would seem to have margin that they lack."""
    return params.updated({"safety.soften_gains": False})


@dataclass(frozen=True)
class Rig:
    """One set of parameters on one plant."""

    vehicle: Vehicle
    params: Params
    plant: PlantParams
    seed: int
    whole: bool = False
    """Fly the whole `Autopilot`. Otherwise only its attitude loop and airframe, for speed."""

    @property
    def rate_loop(self) -> RateLoop | None:
        """The autopilot's, if it is that and not ours which drives the motors."""
        return self.vehicle.rate_loop if self.params.output.level == "rates" else None

    def fly(
        self,
        duration_s: float,
        target: Quat = IDENTITY,
        kick_rad_s: Vec3 = ZERO,
        load_rad_s2: Vec3 = ZERO,
        gain: float = 1.0,
        late_s: float = 0.0,
        noisy: bool = False,
    ) -> Iterator[tuple[Quat, Vec3, Sequence[float]]]:
        """Yield the true attitude and rates, and the commands, for each sample from level hover.

        `gain` scales the rotors' torque and `late_s` adds delay, and the controller is told of
        neither. At the level `rates` they act on the rates commanded, since the autopilot's own
        margins are not ours to tune. A flight that tumbles ends early.
        """
        vehicle, plant = self.vehicle, self.plant
        body = Body(vehicle, plant, Truth(rate_rad_s=kick_rad_s, on_ground=False))
        actuators = Actuators(vehicle, plant, self.seed)
        weight_n = vehicle.weight_n * plant.mass_scale
        actuators.spin_to_carry(weight_n)
        imu = Imu(plant.imu, vehicle.hover_speed_rad_s, self.seed) if noisy else None
        thrust_n, loop = weight_n / plant.thrust_scale, self.rate_loop
        pilot = (self._autopilot if self.whole else self._inner_loops)(target, thrust_n)
        autopilot = loop and RateAutopilot(vehicle, loop, plant.delay_s + late_s)
        rate_gain, gain = (gain, 1.0) if autopilot else (1.0, gain)
        lx, ly, lz = (a * j for a, j in zip(load_rad_s2, vehicle.inertia_kg_m2, strict=True))
        period_s, time_s = 1.0 / plant.imu.rate_hz, 0.0
        parts = range(ceil(period_s / _MAX_STEP_S - 1e-6))
        for _ in range(round(duration_s / period_s)):
            q, rate = body.orientation_wxyz, body.rate_rad_s
            if not abs(rate[0]) + abs(rate[1]) + abs(rate[2]) < _TUMBLING_RAD_S:
                return
            if imu:
                truth = Truth(time_s, ZERO, ZERO, q, rate, False)
                _, seen, gyro, accel = imu.read(
                    truth, body.specific_force_m_s2, actuators.speeds_rad_s[0]
                )[:4]
                speeds, wanted = pilot(time_s, seen if self.whole else seen or q, gyro, accel)
                end_s = imu.next_time_s()
            else:
                (speeds, wanted), end_s = pilot(time_s, q, rate, None), time_s + period_s
            sent_s = time_s + late_s
            if autopilot:
                truth = Truth(time_s, ZERO, ZERO, q, rate, False)
                speeds = autopilot.step(truth, scaled(wanted, rate_gain), thrust_n)
                sent_s = time_s - plant.delay_s
            yield q, rate, speeds
            actuators.command(sent_s, speeds)
            step_s = (end_s - time_s) / len(parts)
            for part in parts:
                fx, fy, fz, x, y, z = actuators.advance(time_s + part * step_s, step_s)
                wrench = fx, fy, fz, gain * x + lx, gain * y + ly, gain * z + lz
                body.advance(step_s, wrench, ZERO, actuators.speeds_rad_s)
            time_s = end_s

    def _inner_loops(self, target: Quat, thrust_n: float) -> Pilot:
        vehicle, params, force, last_s = self.vehicle, self.params, (0.0, 0.0, thrust_n), 0.0
        loop, airframe, model = (
            AttitudeLoop(vehicle, params),
            FixedAirframe(vehicle),
            FixedRotors(vehicle),
        )
        hover_rad_s = vehicle.hover_speed_rad_s * sqrt(thrust_n / vehicle.weight_n)
        delivered = airframe.command(params, Demand(force))

        idle = self.rate_loop is not None  # As in the cascade: our torques then explain nothing.

        def pilot(time_s: float, q: Quat | None, gyro: Vec3, _: Vec3 | None) -> Commands:
            nonlocal last_s, delivered
            if dt := time_s - last_s:
                rotors = model.advance(delivered, dt)
                loop.observe(gyro, ZERO if idle else rotors.mean_torque, dt, idle)
            else:
                rotors = RotorState()
                loop.reset(gyro)
            last_s = time_s
            torque, rate = loop.command(
                q or IDENTITY, target, ZERO, rotors.torque, rotors.saturated
            )
            demand = Demand(force, torque, found_at_rad_s=None if dt else hover_rad_s)
            delivered = airframe.command(params, demand)
            return delivered.speeds_rad_s, rate

        return pilot

    def _autopilot(self, target: Quat, thrust_n: float) -> Pilot:
        autopilot = Autopilot(self.vehicle, unsoftened(self.params))
        setpoint = AttitudeSetpoint(target, thrust_n)

        def pilot(time_s: float, q: Quat | None, gyro: Vec3, accel: Vec3 | None) -> Commands:
            if not time_s:  # Arming needs a sample, and a known attitude.
                autopilot.step(1.0 - 1.0 / self.plant.imu.rate_hz, State(IDENTITY, gyro, accel))
                autopilot.arm()
            output = autopilot.step(1.0 + time_s, State(q, gyro, accel), setpoint)
            return output.speeds_rad_s, output.target_rate_rad_s

        return pilot
