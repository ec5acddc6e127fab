"""The identification manoeuvre: a multisine, added to the torque or rates. See docs/identify.md."""

from __future__ import annotations

from math import degrees, dist, hypot, pi, sin

from quat_control.config import Params
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import OFF, Estimate, Reference
from quat_control.control.supervision.streams import STREAM_GAP_S
from quat_control.rotations.floats import ZERO, Vec3, tilt_of
from quat_control.state import AttitudeSetpoint, Command, Mode, PackedTrajectory, Reply
from quat_control.vehicle import Vehicle

PERIOD_S = 4.0
HARMONICS = (
    (7, 13, 19, 25, 33, 43, 55),
    (9, 15, 21, 27, 35, 45, 57),
    (3, 5, 11, 17, 23, 29, 39),
)
"""Each axis's sines, in cycles a period. Recordings are recognised by these, so they never change.

No two axes share one. All are odd, so that what the square law of thrust adds falls between them.
"""

# Found by a search for the lowest peak of each sum, which is below _PEAK.
_PHASES_RAD = (
    (1.5, 0.4, 3.6, 3.3, 0.9, 3.1, 2.4),
    (2.2, 4.2, 2.9, 5.1, 0.4, 4.0, 2.1),
    (3.3, 0.1, 5.1, 5.7, 5.8, 2.7, 4.2),
)
_PEAK = 3.9
# The peak is this share of the axis's authority, but no more than this acceleration.
_SHARES, _MOST_TILT_RAD_S2, _MOST_YAW_RAD_S2 = (0.17, 0.17, 0.26), 25.0, 10.0
# Another's rate loop is asked for  rate = acceleration / its gain.  That is not known, so these are
# taken, in 1/s. They are on the stiff side, so that a wrong guess gives less shaking.
_RATE_GAINS, _MOST_RATE_RAD_S = (25.0, 25.0, 8.0), 1.0
_QUICK_LAG_S = 0.035  # Slower motors pass less of the sines, so they may be given more.
_FADE_S = 0.5
_SMOOTHING_S = 0.02  # Of the rate that is watched, so that vibration does not pass for a turn.
_STILL = 0.05  # Of the target, in m/s and rad/s.


class Excitation(Stateful):
    SAVED = ("active", "fault", "mode", "elapsed_s", "rate", "heard", "heard_s")

    def __init__(self, vehicle: Vehicle) -> None:
        self._fixed_rotors = vehicle.joints is None
        tilt = _MOST_TILT_RAD_S2 * max(vehicle.motors.lag_s / _QUICK_LAG_S, 1.0)
        self._sizes = tuple(
            min(share * authority, most) / _PEAK
            for share, authority, most in zip(
                _SHARES, vehicle.authority_rad_s2, (tilt, tilt, _MOST_YAW_RAD_S2), strict=True
            )
        )
        self._rate_per_accel_s = tuple(
            min(1.0 / gain, _MOST_RATE_RAD_S / (size * _PEAK)) if size else 0.0
            for gain, size in zip(_RATE_GAINS, self._sizes, strict=True)
        )
        self.mode = Mode.DISARMED
        self.elapsed_s = 0.0
        self.rate = ZERO
        self.heard: Command | None = None
        self.heard_s = 0.0
        self.active = False
        self.fault = ""
        """Why the last one was cut short, where the mode does not show that."""

    def start(self, params: Params, estimate: Estimate, aim: Reference) -> Reply:
        if self.active:
            return Reply(False, "already exciting")
        self.rate = estimate.rate
        if cause := self._refusal(params, aim) or self._danger(params, estimate, aim):
            return Reply(False, cause)
        self.active = True
        self.fault = ""
        self.mode = aim.mode
        self.elapsed_s = 0.0
        return Reply(True, f"exciting for {params.excite.duration_s:g} s")

    def stop(self, cause: str = "") -> None:
        if self.active:
            self.active = False
            self.fault = cause and f"excitation stopped: {cause}"

    def clear(self) -> None:
        self.active = False
        self.fault = ""

    def hear(self, setpoint: Command, aim: Reference, now: float) -> None:
        """Stop for any command, bar a stream's repeat of what is being held."""
        if isinstance(setpoint, AttitudeSetpoint):  # Its two parts may come separately.
            q, thrust = setpoint
            same = aim.position is None and q in (None, aim.orientation)
            same = same and thrust in (None, aim.thrust_n)
        else:
            same = setpoint == self.heard and now - self.heard_s < STREAM_GAP_S
        self.heard = None if isinstance(setpoint, PackedTrajectory) else setpoint
        self.heard_s = now
        if not same:
            self.stop("a new command came")

    def advance(self, params: Params, estimate: Estimate, aim: Reference) -> Vec3 | None:
        """Return the angular acceleration to add at this step, or None once it is over."""
        dt = estimate.sample.dt
        self.elapsed_s = elapsed = self.elapsed_s + dt
        k, (x, y, z), (p, q, r) = dt / (dt + _SMOOTHING_S), self.rate, estimate.rate
        self.rate = x + k * (p - x), y + k * (q - y), z + k * (r - z)
        left = params.excite.duration_s - elapsed
        if left <= 0.0 or aim.mode is not self.mode:
            self.stop()
        elif cause := self._danger(params, estimate, aim):
            self.stop(cause)
        if not self.active:
            return None
        level = params.excite.strength * min(elapsed / _FADE_S, left / _FADE_S, 1.0)
        angle = 2.0 * pi * elapsed / PERIOD_S
        x, y, z = (
            level * size * sum(sin(n * angle + at) for n, at in zip(lines, phases, strict=True))
            for size, lines, phases in zip(self._sizes, HARMONICS, _PHASES_RAD, strict=True)
        )
        return x, y, z

    def added_to(self, rate: Vec3, accel: Vec3) -> Vec3:
        """Return body rates that also ask another's rate loop for about this acceleration."""
        kx, ky, kz = self._rate_per_accel_s
        return rate[0] + kx * accel[0], rate[1] + ky * accel[1], rate[2] + kz * accel[2]

    def _refusal(self, params: Params, aim: Reference) -> str:
        if not self._fixed_rotors:
            return "a tilt-rotor cannot be identified; it takes fixed rotors"
        if params.output.shadow:
            return "in shadow: the motors follow another pilot"
        if aim.mode in OFF:
            return "not armed"
        if aim.mode is Mode.GROUND:
            return "on the ground"
        if aim.body_rate is not None:
            return "flying body rates; hold a position or an attitude first"
        if aim.mode not in (Mode.ATTITUDE, Mode.POSITION):
            return f"the mode is {aim.mode.value}; hold a position or an attitude first"
        return ""

    def _danger(self, params: Params, estimate: Estimate, aim: Reference) -> str:
        limits = params.excite
        if estimate.ground.resting:
            return "on the ground"
        if estimate.located and estimate.position[2] < params.safety.ground_height_m:
            return "on the ground or close to it, below safety.ground_height_m"
        if hypot(*aim.velocity, *aim.rate) > _STILL:
            return "the target is moving; it takes a hover"
        if aim.position and dist(estimate.position, aim.position) > limits.max_drift_m:
            return "further from the target than excite.max_drift_m"
        if degrees(tilt_of(estimate.orientation)) > limits.max_tilt_deg:
            return "tilted more than excite.max_tilt_deg"
        if hypot(*self.rate) > limits.max_rate_rad_s:
            return "turning faster than excite.max_rate_rad_s"
        return ""
