"""Gazebo behind the interface of our own plant: rotor speeds in, sensor samples out."""

from __future__ import annotations

from collections.abc import Sequence

from quat_control.sim.gazebo.loads import Loads
from quat_control.sim.gazebo.motors import MotorFeed
from quat_control.sim.gazebo.world import World, steps_per_sample
from quat_control.sim.plant.sensors import Imu, Odometry
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import Fix, ImuSample


class GazeboPlant:
    """As `sim.plant.plant.Plant`. Its clock starts at zero, with the world as it is now."""

    def __init__(self, world: World, seed: int = 0) -> None:
        vehicle, params = world.vehicle, world.params
        self._world, self.params, self.truth = world, params, world.truth
        self._frozen = any(world.start_speeds_rad_s)
        self._motors = MotorFeed(vehicle, params, world.step_s, seed)
        self._loads = Loads(vehicle, params, world.step_s, seed)
        self.effects = self._loads.effects
        self._imu = Imu(params.imu, vehicle.hover_speed_rad_s, seed)
        self._odometry = Odometry(params.odometry, seed)

    def command(
        self,
        speeds_rad_s: Sequence[float],
        sample_time_s: float | None = None,
        joints_rad: Sequence[float] = (),
    ) -> None:
        if self._frozen:
            if not any(speed > 0.0 for speed in speeds_rad_s):
                return
            self._frozen = False
            self._motors.assume(self._world.start_speeds_rad_s)
        time_s = self.truth.time_s if sample_time_s is None else sample_time_s
        self._motors.command(time_s, speeds_rad_s, joints_rad)

    def disturb(self, disturbance: Disturbance) -> None:
        self._loads.disturb(disturbance)
        self._motors.health = disturbance.health_of(len(self._world.vehicle.rotors))
        self._motors.kill(disturbance.dead_rotors)

    def step(self) -> tuple[ImuSample, Fix | None]:
        world, motors, touched = self._world, self._motors, False
        for index in range(0 if self._frozen else steps_per_sample(self.params)):
            load = self._loads.advance(
                world.truth, world.specific_force_m_s2, motors.speeds_rad_s, motors.joints_rad
            )
            speeds = motors.advance(self.truth.time_s + index * world.step_s)
            world.step(speeds, *load, motors.joints_rad)
            touched |= world.truth.on_ground
        self.truth = truth = world.truth._replace(
            time_s=self._imu.next_time_s(), on_ground=touched, swing_rad=self.effects.swing_rad
        )
        sample = self._imu.read(truth, world.specific_force_m_s2, motors.shaking_rad_s)
        return sample, self._odometry.read(truth)
