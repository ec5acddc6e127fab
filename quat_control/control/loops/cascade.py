"""Stage 3: position loop, then steering, then attitude loop. See docs/theory.md."""

from __future__ import annotations

from math import inf, sqrt
from typing import Final

from quat_control.config import Params
from quat_control.control.actuation.damaged_allocator import DamagedAllocators
from quat_control.control.loops.attitude import AttitudeLoop
from quat_control.control.loops.blind_descent import UNLOADING_M_S3, BlindDescent
from quat_control.control.loops.bumpless import BumplessTransfer
from quat_control.control.loops.position import Lift, PositionLoop
from quat_control.control.loops.spin import LEAST_LIFT, MOST_LIFT, spin_axis, spinning
from quat_control.control.loops.steering import Aim, steering_of
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import (
    OFF,
    RESTING,
    SPINNING_RAD_S,
    Contact,
    Damage,
    Demand,
    Estimate,
    Reference,
)
from quat_control.rotations.floats import (
    UP,
    ZERO,
    Vec3,
    body_z,
    clamp,
    dot,
    exp,
    log,
    multiply,
    norm,
    relative,
    rotate,
    scaled,
)
from quat_control.state import Mode
from quat_control.vehicle import Vehicle

# With the target this far below, or sinking this fast, contact is taken for the ground.
_SETTING_DOWN_M: Final = 0.03
_SETTING_DOWN_M_S: Final = 0.1
_YIELDING_S: Final = 0.6
_COMMANDED: Final = frozenset({Mode.POSITION, Mode.ATTITUDE})


class Cascade(Stateful):
    SAVED = (
        "position",
        "attitude",
        "blind",
        "bumpless",
        "joints_limited",
        "settling",
        "damaged",
        "settled_s",
        "lift_m_s2",
    )

    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._vehicle = vehicle
        self._steering = steering_of(vehicle)
        self.position = PositionLoop(vehicle)
        self.attitude = AttitudeLoop(vehicle, params)
        self.blind = BlindDescent(vehicle)
        self.bumpless = BumplessTransfer(vehicle)
        self._damaged = DamagedAllocators(vehicle)
        self._spin_params: tuple[Params, Params] | None = None
        self.damaged = False
        self.joints_limited = False
        self.settled_s = self.lift_m_s2 = 0.0
        self.settling = False
        """Whether it is being set down. Held level on a slope, it would balance on two feet."""

    def configure(self, params: Params) -> None:
        self.attitude.configure(params)
        self.bumpless.begin()

    @property
    def faults(self) -> tuple[str, ...]:
        return ("leaning, because the joints are at their limits",) if self.joints_limited else ()

    def update(self, params: Params, estimate: Estimate, reference: Reference) -> Demand:
        sample, rotors, vehicle = estimate.sample, estimate.rotors, self._vehicle
        self._observe(params, estimate)
        resting = reference.mode in RESTING
        damage = None if resting else estimate.damage
        left = None if damage is None else self._damaged.of(damage)
        spins = left is not None and left.spins
        if (reference.softening, spins) != self.attitude.regime:
            self.attitude.regime = reference.softening, spins
        if damage is not None and not self.damaged:
            self.attitude.expect(damage.steady_torque)
        self.damaged = damage is not None
        if spins:
            params = self._spinning(params)
        if sample.first:
            self.bumpless.clear()
        if resting:
            return self._rest(estimate, reference)

        lift = self._lift(params, estimate, reference)
        aim = self._steering.aim(params, estimate, reference, lift)
        self.joints_limited = aim.limited
        if damage is None or left is None or left.holds_heading:
            torque, target_rate = self._turn(estimate, reference, aim)
        else:
            torque, target_rate = self._turn_freely(estimate, reference, aim, lift, damage)
        force = aim.force_n
        if not -inf < torque[0] + torque[1] + torque[2] + force[0] + force[1] + force[2] < inf:
            # Gains so wild that an observer has overflowed.
            self.attitude.reset(estimate.rate)
            force, torque, target_rate = (0.0, 0.0, vehicle.weight_n), ZERO, ZERO

        found_at = None
        if sample.first and sample.mode not in RESTING:  # Its rotors turn, under another pilot.
            found_at = vehicle.hover_speed_rad_s * sqrt(norm(force) / vehicle.weight_n)
        force, torque = self.bumpless.apply(force, torque, sample.dt)
        if added := reference.excitation:
            torque = torque[0] + added[0], torque[1] + added[1], torque[2] + added[2]
        spinning_up = spins and abs(estimate.rate[2]) < SPINNING_RAD_S
        return Demand(
            force,
            torque,
            aim.target,
            target_rate,
            rotors,
            aim.up,
            None,
            found_at,
            damage,
            spinning_up,
        )

    def _observe(self, params: Params, estimate: Estimate) -> None:
        """Bring the rate observers up to the sample."""
        dt, output = estimate.sample.dt, params.output
        if estimate.sample.after_gap:
            self.attitude.reset(estimate.rate)
        elif output.shadow or output.level != "motors":
            # The motors follow someone else, so our torques explain nothing.
            self.attitude.observe(estimate.rate, ZERO, dt, True)
        else:
            held = self.settling or not estimate.airborne
            self.attitude.observe(estimate.rate, estimate.rotors.mean_torque, dt, held)

    def _rest(self, estimate: Estimate, reference: Reference) -> Demand:
        self.joints_limited = self.settling = False
        self.bumpless.clear()
        self.blind.reset()
        speed = 0.0 if reference.mode in OFF else self._vehicle.motors.min_speed_rad_s
        return Demand(target=reference.orientation, rotors=estimate.rotors, steady_rad_s=speed)

    def _turn(self, estimate: Estimate, reference: Reference, aim: Aim) -> tuple[Vec3, Vec3]:
        """Run the attitude loop. Make the aim the one flown; return the torque and wanted rates."""
        q, rotors = estimate.orientation, estimate.rotors
        motors, saturated = rotors.torque, rotors.saturated
        if (rate := reference.body_rate) is not None:
            aim.target = q
            return self.attitude.command_rates(rate, motors, saturated), rate
        self.settled_s = self.settled_s + estimate.sample.dt if self.settling else 0.0
        if self.settling:  # The ground is let set the attitude, little by little.
            kept = max(1.0 - self.settled_s / _YIELDING_S, 0.0)
            aim.target = multiply(q, exp(*scaled(log(relative(q, aim.target)), kept)))
        aloft = reference.mode in _COMMANDED and not estimate.ground.resting
        return self.attitude.command(q, aim.target, aim.rate, motors, saturated, aloft, aim.accel)

    def _turn_freely(
        self, estimate: Estimate, reference: Reference, aim: Aim, lift: Lift, damage: Damage
    ) -> tuple[Vec3, Vec3]:
        """As `_turn`, for a vehicle that has lost too much to hold a heading."""
        vehicle, q, rotors = self._vehicle, estimate.orientation, estimate.rotors
        direction, axis = body_z(aim.target), UP
        if self.attitude.regime[1]:
            angle_gain, yaw_rate = self.attitude.params.tilt.angle_gain, estimate.rate[2]
            weight_n = estimate.hover * vehicle.weight_n
            lift_n = clamp(
                vehicle.mass_kg * norm(lift.value), LEAST_LIFT * weight_n, MOST_LIFT * weight_n
            )
            axis = spin_axis(vehicle, damage.rotor, lift_n * direction[2], yaw_rate, angle_gain)
            # Only the spin gives back control of the dead axis, and thrust is what spins it up.
            thrust_n = lift_n * dot(direction, rotate(q, axis)) / axis[2]
            thrust_n += weight_n * max(1.0 - abs(yaw_rate) / angle_gain, 0.0)
            aim.force_n = 0.0, 0.0, max(thrust_n, 0.0)
        return self.attitude.command_axis(q, axis, direction, rotors.torque, rotors.saturated)

    def _spinning(self, params: Params) -> Params:
        if self._spin_params is None or self._spin_params[0] is not params:
            self._spin_params = params, spinning(self._vehicle, params)
        return self._spin_params[1]

    def _lift(self, params: Params, estimate: Estimate, reference: Reference) -> Lift:
        """Return the lift that the reference asks for."""
        was_settling = self.settling
        self.settling = False
        if (position := reference.position) is not None:
            lift = self.position.lift(params, estimate, reference, position)
            below = position[2] < estimate.position[2] - _SETTING_DOWN_M
            setting_down = below or reference.velocity[2] < -_SETTING_DOWN_M_S
        elif reference.climb_m_s is not None:
            lift = Lift(self.blind.lift(estimate, reference.climb_m_s, reference.ebb_s))
            setting_down = True
        else:
            thrust_n, vehicle = reference.thrust_n, self._vehicle
            up = (vehicle.weight_n if thrust_n is None else thrust_n) / vehicle.mass_kg
            return Lift((0.0, 0.0, up))

        contact = setting_down and estimate.ground.contact is not Contact.NONE
        up = lift.value[2]
        if contact:  # Dropped at once, it would rock on its feet.
            self.settling = was_settling or estimate.ground.contact is Contact.CARRIED
            up = max(up, self.lift_m_s2 - UNLOADING_M_S3 * estimate.sample.dt)
        self.lift_m_s2 = up
        if contact or estimate.ground.landed or reference.on_its_feet:
            return Lift((0.0, 0.0, max(up, 0.0)))  # Pushing sideways would tip it over.
        return lift
