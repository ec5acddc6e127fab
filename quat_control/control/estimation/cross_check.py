"""Three witnesses of the velocity: the fixes, the accelerometer, and the thrust model.

The last two are integrated, and drawn slowly toward the first, which teaches them the bias, the
wind and the hover thrust. When fixes and accelerometer part, the model says which is the odd one
out. With no fixes, the two are what the vehicle is flown on. See docs/estimator.md.
"""

from __future__ import annotations

from typing import Final

from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import SPINNING_RAD_S, Motion
from quat_control.rotations.floats import (
    UP,
    ZERO,
    Quat,
    Vec3,
    add,
    clamp,
    distance,
    norm,
    norm2,
    rotate,
    scaled,
    unrotate,
)
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_BANDWIDTH_RAD_S: Final = 0.4

# At first it falls as 1 / time, like a running mean.
_FIRST_BANDWIDTH_RAD_S: Final = 2.5
_YOUTH_S: Final = 1.0

# For a model that the other two prove wrong.
_HURRY_RAD_M: Final = 2.0
_MOST_BANDWIDTH_RAD_S: Final = 6.0

_QUIET_M_S: Final = 0.12
_ALARM_M_S: Final = 0.6
# Each threshold grows with the fixes' deviation, with recent changes of speed, and with a spin.
_DEVIATIONS: Final = 5.0
_MANOEUVRE_SHARE: Final = 0.35
_SPIN_M: Final = 0.1
_QUIET_SHARE: Final = 0.3
_CHECKPOINT_S: Final = 1.5
_COMMIT_S: Final = 0.2
_SUSPICION_S: Final = 10.0

# Of the declared weight.
_LEAST_HOVER: Final = 0.25
_MOST_HOVER: Final = 2.0

_LEAK_S: Final = 15.0
# With no fixes, the accelerometer is believed up to this far from the model. Where it says that the
# vehicle sinks, belief means more thrust, and so is kept short.
_BELIEF_ACROSS_M_S: Final = 1.0
_BELIEF_RISING_M_S: Final = 0.8
_BELIEF_SINKING_M_S: Final = 0.25
_REBOUND_M_S: Final = 0.3
_AGREED_M_S: Final = 0.5
_WEATHER_S: Final = 3.0
_CALM_M_S: Final = 0.05
_CALM_MEMORY_S: Final = 2.0


class Reckoning(Stateful):
    """An integrated velocity, and the offset of its input. What it was taught can be taken back."""

    SAVED = ("velocity", "offset", "taught_velocity", "taught_offset", "age_s")

    def __init__(self) -> None:
        self.velocity = self.offset = self.taught_velocity = self.taught_offset = ZERO
        self.age_s = 0.0

    @property
    def untaught(self) -> Vec3:
        """The velocity reckoned on from the last one that all agreed on."""
        return add(self.velocity, self.taught_velocity, -1.0)

    def teach(self, truth: Vec3, hurry_rad_s: float, agreed: bool, dt: float) -> None:
        """Draw it toward a velocity, by a double pole. The lesson is final if all are agreed."""
        self.age_s += dt
        young = _FIRST_BANDWIDTH_RAD_S * _YOUTH_S / (_YOUTH_S + self.age_s)
        most = min(_MOST_BANDWIDTH_RAD_S, 0.4 / dt)
        bandwidth = clamp(_BANDWIDTH_RAD_S + hurry_rad_s, young, most)
        keep_s = _COMMIT_S if agreed else _SUSPICION_S
        keep = keep_s / (keep_s + dt)
        error = add(truth, self.velocity, -1.0)
        to_velocity, to_offset = 2.0 * bandwidth * dt, bandwidth * bandwidth * dt
        self.velocity = add(self.velocity, error, to_velocity)
        self.offset = add(self.offset, error, to_offset)
        # What was taught moves as the velocity and the offset do, and fades as it becomes final.
        ex, ey, ez = error
        vx, vy, vz = self.taught_velocity
        ox, oy, oz = self.taught_offset
        k = keep * to_velocity + (keep - 1.0 if agreed else 0.0)
        self.taught_velocity = (
            keep * (vx + dt * ox) + k * ex,
            keep * (vy + dt * oy) + k * ey,
            keep * (vz + dt * oz) + k * ez,
        )
        k = keep * to_offset
        self.taught_offset = keep * ox + k * ex, keep * oy + k * ey, keep * oz + k * ez

    def unlearn(self) -> None:
        self.velocity = self.untaught
        self.offset = add(self.offset, self.taught_offset, -1.0)
        self.taught_velocity = self.taught_offset = ZERO

    def turn(self, turn: Quat) -> None:
        self.unlearn()
        self.velocity, self.offset = rotate(turn, self.velocity), rotate(turn, self.offset)


class Checkpoints(Stateful):
    """Dead reckoning from a few seconds back, which fixes that go wrong slowly have not touched."""

    SAVED = ("marks", "since_s")

    def __init__(self) -> None:
        self.marks: list[tuple[Vec3, Vec3, Vec3]] = []
        """Oldest first: the velocity, the accelerometer's offset in body axes, and the wind."""
        self.since_s = 0.0

    def advance(self, motion: Motion) -> None:
        if motion.force is None:
            self.marks = []
            return
        accel, q, dt = add(motion.force, UP, -GRAVITY_M_S2), motion.orientation, motion.dt
        self.marks = [
            (add(velocity, add(accel, rotate(q, offset)), dt), offset, wind)
            for velocity, offset, wind in self.marks
        ]
        self.since_s += dt

    def mark(self, velocity: Vec3, offset: Vec3, wind: Vec3, q: Quat, agreed_s: float) -> None:
        overdue = self.since_s > _SUSPICION_S
        if (self.since_s > _CHECKPOINT_S and agreed_s > 0.5 * _CHECKPOINT_S) or overdue:
            self.marks = [*self.marks[-1:], (velocity, unrotate(q, offset), wind)]
            self.since_s = 0.0


class CrossCheck(Stateful):
    SAVED = (
        "inertial",
        "model",
        "orientation",
        "change",
        "manoeuvre_m_s",
        "agreed_s",
        "gustiness_m2_s2",
        "checkpoints",
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._drag_1_s = vehicle.hover_drag_1_s
        self.inertial = Reckoning()
        self.model = Reckoning()
        """Its offset is the steady force per declared mass: the wind, and the weight's error."""
        self.checkpoints = Checkpoints()
        self.orientation: Quat | None = None
        self.change = ZERO
        self.manoeuvre_m_s = 0.0
        """By how much the velocity has changed of late."""
        self.agreed_s = 0.0
        self.gustiness_m2_s2 = 0.0
        """The mean square by which the model has missed the level velocity."""

    @property
    def hover(self) -> float:
        """The thrust that holds the vehicle up, over its declared weight."""
        return clamp(1.0 - self.model.offset[2] / GRAVITY_M_S2, _LEAST_HOVER, _MOST_HOVER)

    def advance(self, motion: Motion, flying: bool) -> None:
        """Integrate both witnesses over one period."""
        inertial, model, dt, q = self.inertial, self.model, motion.dt, motion.orientation
        if self.orientation is not None and abs(motion.rate[2]) < SPINNING_RAD_S:
            inertial.offset = rotate(q, unrotate(self.orientation, inertial.offset))
        self.orientation = q
        self.checkpoints.advance(motion)
        accel = ZERO
        if flying:
            # a = (thrust + offset - g) / hover - drag v
            x, y, z = add(motion.thrust, model.offset)
            accel = add(
                scaled((x, y, z - GRAVITY_M_S2), 1.0 / self.hover), model.velocity, -self._drag_1_s
            )
            model.velocity = add(model.velocity, accel, dt)
        if motion.force is not None:
            x, y, z = add(motion.force, inertial.offset)
            accel = x, y, z - GRAVITY_M_S2
        inertial.velocity = add(inertial.velocity, accel, dt)
        fading = 1.0 / (1.0 + 2.0 * _BANDWIDTH_RAD_S * dt)
        self.change = scaled(add(self.change, accel, dt), fading)
        self.manoeuvre_m_s = max(fading * self.manoeuvre_m_s, norm(self.change))

    def vote(
        self, motion: Motion, velocity: Vec3, deviation_m_s: float, free: bool, suspect: bool
    ) -> str:
        """Take in the fixes' velocity. Return the fault of whichever is the odd one out, if any.

        `free` is False while the ground may bear on the vehicle, which the model cannot know.
        `suspect` says that something else has cast doubt on the fixes.
        """
        inertial, model, dt = self.inertial, self.model, motion.dt
        if motion.force is None:
            inertial.velocity = velocity
        gap = distance(inertial.velocity, velocity)
        slack = _DEVIATIONS * deviation_m_s + _MANOEUVRE_SHARE * self.manoeuvre_m_s
        slack += _SPIN_M * abs(motion.rate[2])
        young = inertial.age_s < _YOUTH_S
        quiet = young or (gap < _QUIET_M_S + _QUIET_SHARE * slack and not suspect)
        self.agreed_s = self.agreed_s + dt if quiet else 0.0
        if gap > _ALARM_M_S + slack and not young:
            sides_with_imu = distance(model.velocity, inertial.velocity) < distance(
                model.velocity, velocity
            )
            verdict = faults.FIX_DIVERGES if sides_with_imu else faults.ACCEL_BIASED
        else:
            verdict = ""
        if quiet:
            x, y = model.velocity[0] - velocity[0], model.velocity[1] - velocity[1]
            square = x * x + y * y
            self.gustiness_m2_s2 += dt / (dt + _WEATHER_S) * (square - self.gustiness_m2_s2)
        if not young:
            self.checkpoints.mark(
                velocity, inertial.offset, model.offset, motion.orientation, self.agreed_s
            )
        elif self.checkpoints.marks:
            self.checkpoints = Checkpoints()
        inertial.teach(velocity, 0.0, quiet, dt)
        miss = distance(model.velocity, velocity)
        if not free and miss > _ALARM_M_S:  # The ground must not pass for a lighter vehicle.
            model.velocity = add(velocity, add(model.velocity, velocity, -1.0), _ALARM_M_S / miss)
        hurry = _HURRY_RAD_M * miss if quiet and free else 0.0
        model.teach(velocity, hurry, quiet and (motion.force is not None or miss < _ALARM_M_S), dt)
        return verdict

    def turn(self, turn: Quat) -> None:
        """Go over to a frame that is turned."""
        self.inertial.turn(turn)
        self.model.turn(turn)
        self.orientation = None
        self.checkpoints = Checkpoints()

    def rest(self, velocity: Vec3) -> None:
        """The rotors do not carry the vehicle, so the model knows nothing."""
        self.model.velocity = velocity
        self.model.age_s = 0.0

    def stand(self, dt: float) -> None:
        """With no fixes, take the vehicle to be at rest."""
        self.inertial.teach(ZERO, 0.0, True, dt)
        self.rest(ZERO)

    def drift(self, motion: Motion, free: bool) -> None:
        """With no fixes and a pilot in command, only the accelerometer can teach the model."""
        inertial, model, dt = self.inertial, self.model, motion.dt
        climb = inertial.velocity[2] * _LEAK_S / (_LEAK_S + dt) if motion.force else 0.0
        inertial.velocity = model.velocity = 0.0, 0.0, climb
        inertial.taught_velocity = model.taught_velocity = ZERO
        if motion.force is None or not free:
            return
        felt = motion.force[2] + inertial.offset[2] + self._drag_1_s * climb
        if min(felt, motion.thrust[2]) > _LEAST_HOVER * GRAVITY_M_S2:
            # hover = thrust / felt, as a running mean at first.
            model.age_s += dt
            x, y, z = model.offset
            seen = GRAVITY_M_S2 * (1.0 - motion.thrust[2] / felt)
            model.offset = x, y, z + dt / min(0.5 * model.age_s + dt, _WEATHER_S) * (seen - z)

    def reckon(self, bump_m_s: float, carried: bool, dt: float) -> bool:
        """With no fixes, keep the accelerometer's velocity near the model's.

        `bump_m_s` is a sudden push from below, which is believed in full. Return whether the two
        agree on the climb rate.
        """
        inertial, model = self.inertial, self.model
        if carried:
            inertial.velocity = model.velocity = ZERO
        x, y, z = model.velocity
        if bump_m_s and z < _REBOUND_M_S:
            model.velocity = x, y, min(z + bump_m_s, _REBOUND_M_S)
        x, y, z = add(inertial.velocity, model.velocity, -1.0)
        # In calm air the model drifts less than an accelerometer does, and in gusts far more.
        memory_s = _CALM_MEMORY_S * max(self.gustiness_m2_s2 / _CALM_M_S**2, 1.0)
        k = min(_BELIEF_ACROSS_M_S / (norm2(x, y) + 1e-9), memory_s / (memory_s + dt))
        believed = k * x, k * y, clamp(z, -_BELIEF_SINKING_M_S, _BELIEF_RISING_M_S)
        inertial.velocity = add(model.velocity, believed)
        return -_BELIEF_SINKING_M_S < z < _AGREED_M_S

    def unlearn(self, measured: bool, misled: bool) -> None:
        """Take back what fixes have taught since they began to disagree.

        If they have `misled`, the accelerometer has just been proved the better witness.
        """
        inertial, model = self.inertial, self.model
        inertial.unlearn()
        model.unlearn()
        if not measured:
            inertial.velocity = model.velocity
            if misled:  # Nothing can tell how much of the wind was their doing.
                model.offset = 0.0, 0.0, model.offset[2]
        elif misled:
            if self.checkpoints.marks and self.orientation is not None:
                inertial.velocity, offset, (wind_x, wind_y, _) = self.checkpoints.marks[0]
                inertial.offset = rotate(self.orientation, offset)
                if model.age_s > _SUSPICION_S:  # Earlier, the wind had hardly been learnt by then.
                    model.offset = wind_x, wind_y, model.offset[2]
            model.velocity = inertial.velocity
