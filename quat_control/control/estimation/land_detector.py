"""The one judge of whether the ground carries the vehicle. See docs/safety.md."""

from __future__ import annotations

from typing import Final

from quat_control.config import Params
from quat_control.control.estimation.navigation import Navigation
from quat_control.control.record import replaced
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Contact, Ground, Motion
from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    distance,
    log,
    norm,
    relative,
    scaled,
    toward,
)
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_SMOOTHING_S: Final = 0.06  # Takes out vibration.
_PARKED_M_S: Final = 0.5
_OVER_IDLE: Final = 1.1
_LIFTING: Final = 0.9  # Of the weight.

# Of what holds the vehicle up.
_TOUCHING: Final = 0.1
_CARRIED: Final = 0.3

_BUMP_M_S2: Final = 1.0
_BUMP_S: Final = 0.3
_GIVING_WAY: Final = 0.12  # In g. The ground does not let the support fall so far.
_RINGING_S: Final = 0.05  # Legs that spring may, for so long.
_PROBE_S: Final = 0.3
_PROBE_PERIOD_S: Final = 2.0
_APPROACH_S: Final = 0.2
_SINKING_M_S: Final = 0.05
_CLEAR_S: Final = 0.3
_STRUCK_M_S2: Final = 6.0
_MOVED_M: Final = 0.15


class LandDetector(Stateful):
    """It has landed if it is still, and stays up on a thrust that is far too small for that."""

    SAVED = (
        "rate",
        "last_wxyz",
        "seen_rate",
        "support",
        "thrust",
        "usual_excess",
        "pressing",
        "since_s",
        "firm_support",
        "soft_s",
        "soft_excess",
        "quiet_s",
        "approach_m_s",
        "aloft_s",
        "rested_at",
        "verdict",
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._lifting_n = _LIFTING * vehicle.weight_n
        self._idle = _OVER_IDLE * vehicle.min_thrust_n / vehicle.weight_n
        self.rate = ZERO
        self.last_wxyz: Quat | None = None
        self.seen_rate = ZERO
        """The rates by the change of attitude."""
        self.support = 1.0
        """The upward specific force, in g."""
        self.thrust = 0.0
        """Over the declared weight."""
        self.usual_excess = 0.0
        self.pressing = False
        self.since_s = 0.0
        """The time since `pressing` last changed."""
        self.firm_support = self.soft_s = self.soft_excess = 0.0
        self.quiet_s = 0.0
        self.approach_m_s = 0.0
        """The climb rate before anything began to carry it."""
        self.rested_at: Vec3 | None = None
        self.aloft_s = 0.0
        """How long it has been off the ground."""
        self.verdict = Ground()

    @property
    def is_clear(self) -> bool:
        """Whether its feet have surely left the ground."""
        return self.aloft_s >= _CLEAR_S

    def restart(self, own: Navigation, standing: bool) -> None:
        """Whatever held the vehicle while its motors stood has proved nothing about the ground."""
        self.thrust = self.quiet_s = 0.0
        self.rested_at = own.position if own.located else None
        self.aloft_s = 0.0 if standing else _CLEAR_S
        self.verdict = Ground(parked=self.verdict.parked)

    def let_go(self, force_n: Vec3) -> Ground:
        """On every sample: a thrust that could lift the vehicle ends its rest at once."""
        if self.verdict.resting and norm(force_n) > self._lifting_n:
            self.verdict = replaced(self.verdict, landed=False, resting=False)
        return self.verdict

    def update(self, params: Params, motion: Motion, own: Navigation) -> Ground:
        limits, last, dt = params.land, self.verdict, motion.dt
        felt = motion.force if own.measured else None
        thrust = norm(motion.thrust) / GRAVITY_M_S2
        k = dt / (dt + _SMOOTHING_S)
        self.rate = toward(self.rate, motion.rate, k)
        turn = log(relative(self.last_wxyz or motion.orientation, motion.orientation))
        self.seen_rate = toward(self.seen_rate, scaled(turn, 1.0 / dt), k)
        self.last_wxyz = motion.orientation
        self.support += k * ((1.0 if felt is None else felt[2] / GRAVITY_M_S2) - self.support)
        self.thrust += k * (motion.thrust[2] / GRAVITY_M_S2 - self.thrust)

        # With neither a position nor an accelerometer, nothing can show the ground.
        witnessed = own.located or felt is not None
        climb = own.fusion.inertial.velocity[2] if own.located else 0.0
        held_up = self.support > limits.min_support and abs(climb) < limits.max_climb_m_s
        falling = climb < -limits.fall_speed_m_s or (
            felt is not None and abs(self.support) < limits.fall_support
        )
        # A biased gyro never reads still, so the attitude may show it instead.
        still = held_up and min(norm(self.rate), norm(self.seen_rate)) < limits.max_rate_rad_s
        needed = own.hover * self.support
        low = max(self.thrust, thrust) < max(limits.max_thrust * needed, self._idle)
        self.quiet_s = self.quiet_s + dt if witnessed and still and low else 0.0
        stays = still and thrust < _LIFTING
        landed = stays and (last.landed or self.quiet_s > limits.time_s)

        bump = self._feel(own, felt is not None and not own.located, dt)
        carried = 1.0 - self.thrust / needed if witnessed and held_up else 0.0
        if own.located and not self._may_be_ground(params, own, carried, climb, dt) and not low:
            carried = 0.0
        if carried > _CARRIED and (own.located or self.pressing or low):
            contact = Contact.CARRIED
        elif self.pressing or (carried > _TOUCHING and own.located):
            contact = Contact.TOUCHING
        else:
            contact = Contact.NONE

        if own.located and (landed or self.rested_at is None):
            self.rested_at = own.position
        moved = own.located and distance(own.position, self.rested_at or own.position) > _MOVED_M
        if landed:
            self.aloft_s = 0.0
        elif last.moved or (not own.located and thrust > _LIFTING):
            self.aloft_s += dt
        sinking = self.approach_m_s if own.located else own.velocity[2]
        blow = 0.0 if felt is None else felt[2] - motion.thrust[2] / own.hover
        struck = blow > _STRUCK_M_S2 and sinking < -_SINKING_M_S
        resting = landed or (last.resting and stays)
        moved = not landed and (last.moved or moved)
        parked = self.is_parked(params, own)
        self.verdict = Ground(landed, resting, falling, contact, bump, struck, moved, parked)
        return self.verdict

    @staticmethod
    def is_parked(params: Params, own: Navigation) -> bool:
        low = own.located and own.position[2] < params.safety.ground_height_m
        return low and norm(own.velocity) < _PARKED_M_S

    def _may_be_ground(
        self, params: Params, own: Navigation, carried: float, climb: float, dt: float
    ) -> bool:
        """A dropped load feels like the ground too. But the ground is low, or was sunk onto."""
        excess = self.support - self.thrust / own.hover
        if max(carried, excess) < _TOUCHING:
            self.approach_m_s += dt / (dt + _APPROACH_S) * (climb - self.approach_m_s)
        return self.approach_m_s < -_SINKING_M_S or own.position[2] < params.safety.ground_height_m

    def _feel(self, own: Navigation, blind: bool, dt: float) -> float:
        """Feel for the ground with no position. Return any sudden upward force that is not thrust.

        A bump starts `pressing`, in which a descent sheds thrust. On the ground the support stays
        as it is. In the air it falls with the thrust, which ends the trial. No bias can feign that.
        """
        excess = GRAVITY_M_S2 * (self.support - self.thrust / own.hover)
        bump = excess - self.usual_excess
        self.since_s += dt
        if self.pressing:
            self.soft_excess = min(self.soft_excess, excess) if self.soft_s else excess
            self.soft_s = self.soft_s + dt if self.support < self.firm_support else 0.0
            firm = self.soft_s < _RINGING_S
            if not (blind and firm and (bump > _BUMP_M_S2 or self.since_s < _PROBE_S)):
                self.pressing = False
                self.since_s = 0.0
                self.usual_excess = self.soft_excess
        elif blind and (
            bump > _BUMP_M_S2 or (not own.corroborated and self.since_s > _PROBE_PERIOD_S)
        ):
            self.pressing = True
            self.since_s = self.soft_s = 0.0
            at_rest = min(1.0 + self.usual_excess / GRAVITY_M_S2, self.support)
            self.firm_support = at_rest - _GIVING_WAY
        else:
            self.usual_excess += dt / (dt + _BUMP_S) * bump
        return bump if self.pressing and bump > _BUMP_M_S2 else 0.0
