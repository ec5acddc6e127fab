"""The state machine that takes control from the autopilot and hands it back. See docs/drone.md.

    SHADOW    -> TAKING     `take`, if `trouble` finds nothing
    TAKING    -> CONTROL    the autopilot has granted offboard mode, and is armed
    CONTROL   -> RELEASING  `release`, in the air, on a link that carries motor commands
    any other -> SHADOW     any other `release`, `stop`, a refusal or a fault

It reads no clock: the caller passes the time to `tick`. Sequences that wait for an answer are
generators, which `tick` advances by one step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from math import inf
from typing import Any

from quat_control.errors import InputError
from quat_control.links.feed import Controller, Feed, is_after
from quat_control.links.link import STATUS_TIMEOUT_S, AutopilotLink, Command
from quat_control.links.params import BridgeParams
from quat_control.state import ParamChange, Reply, Request
from quat_control.vehicle import Vehicle

Done = Callable[[Reply], None]
Steps = Iterator[None]

_PRIMING_S = 1.2  # PX4 wants a second of heartbeat, and a setpoint given in shadow lapses in one.
# In the air the controller is armed, and would report that lapse as a fault. So it gets the
# autopilot's setpoints for this much of the priming: the last is still long past at the handover.
_FOLLOWING_S = 0.5
_ANSWER_S = 1.0  # For the controller to answer.
_SWITCH_S = 1.5  # For the autopilot to change mode.
_ARMING_S = 4.0  # For it to arm.
_RELEASE_S = 10.0  # For it to take over.
_RETRY_S = 1.0  # Before the controller is asked again, in shadow.
_FIX_TIMEOUT_S = 0.5
_SLOWEST_HZ = {"motors": 70.0, "rates": 35.0}
_TRIM_S = 0.5  # Time constant of the mean command, which is left behind on handing back.
_HOVER_MISMATCH = 0.25  # Of the weight: the most that the autopilot's thrust may be off it.
_LANDED_THRUST = 0.5  # Of the weight: with more, the autopilot's "landed" is not believed.
_IDLE_MARGIN = 1.00025  # Over idle thrust, for rounding.


class Stage(str, Enum):
    SHADOW = "shadow"
    TAKING = "taking control"
    CONTROL = "in control"
    RELEASING = "releasing control"


class _Refused(Exception):
    pass


class Bridge:
    """Commands reach the link only after `take`, and only while nothing has gone wrong since."""

    def __init__(
        self, link: AutopilotLink, controller: Controller, vehicle: Vehicle, params: BridgeParams
    ) -> None:
        if vehicle.joints:
            raise InputError(f"{vehicle.name}: no bridge carries joints; fly it with link:=topics")
        if not vehicle.motors.min_speed_rad_s:
            raise InputError(
                f"{vehicle.name}: motors.min_speed_rad_s is 0; a bridge needs the idle speed, "
                "to tell an idling controller from a stopped one"
            )
        self._link, self._controller, self._params = link, controller, params
        self._weight_n, self._idle_n = vehicle.weight_n, _IDLE_MARGIN * vehicle.min_thrust_n
        self._feed = Feed(link, controller, len(vehicle.rotors), params.timeout_s)
        self.stage = Stage.SHADOW
        self.cause = ""
        """Why control was last given up, or could not be taken."""
        self._now = 0.0
        self._done: Done | None = None
        self._trim = self._feed.command
        self._mode = link.mode  # The autopilot's, when control was asked for.
        self._follow_until_s = -inf
        self._entered = False  # Whether it has been in offboard mode since.
        self._was_armed = False
        self._shadow()

    def trouble(self) -> str:
        """Say why control cannot be taken now, if it cannot."""
        link, feed = self._link, self._feed
        if lost := self._lost_link() or link.trouble():
            return lost
        if feed.period_s * _SLOWEST_HZ[link.level] > 1.0:
            needed = _SLOWEST_HZ[link.level]
            return f"the attitude comes at {1 / feed.period_s:.0f} Hz; this link needs {needed:g}"
        if self._set_at == inf or self._lost_commands():
            return feed.mismatch or "the controller does not answer"
        if link.landed is None:
            return "the autopilot has not said whether it is on the ground"
        if self._airborne:
            if self._now - feed.fix_heard_s > _FIX_TIMEOUT_S:
                return "there is no position to hold"
            share = (feed.their_thrust_n or self._weight_n) / self._weight_n
            if abs(share - 1.0) > _HOVER_MISMATCH:
                return (
                    f"by the vehicle file, the autopilot's thrust is {share:.0%} of the weight; "
                    "hover still, or correct the file"
                )
        return ""

    def take(self, done: Done) -> None:
        if self.stage is not Stage.SHADOW:
            done(Reply(self.stage is Stage.CONTROL, f"already {self.stage.value}"))
        elif trouble := self.trouble():
            done(Reply(False, trouble))
        else:
            self.stage = Stage.TAKING
            self.cause = ""
            self._done = done
            self._steps = self._take()
            self._follow_until_s = self._now + _FOLLOWING_S if self._airborne else -inf
            self._mode = self._link.mode
            self._entered = False
            self._was_armed = False

    def release(self, done: Done) -> None:
        link = self._link
        if self.stage is Stage.RELEASING:
            done(Reply(False, "already releasing control"))
        elif self.stage is Stage.CONTROL and link.level == "motors" and self._airborne:
            # No rate loop would bridge a gap here, so fly on until the autopilot has taken over.
            self.stage = Stage.RELEASING
            self._done = done
            self._steps = self._release()
            link.let_go(self._feed.command)
        else:
            self.stop("released")
            done(Reply(True, "in shadow"))

    def stop(self, cause: str) -> None:
        """Give up control at once. Nothing but another `take` brings it back."""
        link = self._link
        if self.stage is Stage.SHADOW:
            return
        # Whatever the pilot has chosen stays, so nothing is asked of an autopilot in another mode.
        if self._live and link.armed and link.offboard:
            heard = not self._lost_link()
            if heard and link.landed and self._trim.thrust_n < _LANDED_THRUST * self._weight_n:
                link.ask_armed(False)
            else:
                link.let_go(self._trim, heard)
        self._finish(Reply(self.stage is Stage.RELEASING, cause))
        self.cause = cause
        self._shadow()

    def tick(self, now: float) -> None:
        """Call this whenever the link may have news, and every few milliseconds."""
        self._now, link, feed = now, self._link, self._feed
        shadow = self.stage is Stage.SHADOW
        link.poll(now, not shadow)
        if shadow and not link.armed:
            feed.frame.clear()
        following = shadow or (now < self._follow_until_s and not link.offboard)
        sampled = feed.forward(now, following and link.armed and self._params.follow_autopilot)
        if feed.clock_changed:
            feed.clock_changed = False
            self.stop("the autopilot's clock jumped back")
            self._shadow()
        if self.stage is not Stage.SHADOW and (cause := self._fault()):
            self.stop(cause)
        try:
            next(self._steps, None)
        except _Refused as refusal:
            self.stop(str(refusal))
        if sampled and self.stage is Stage.TAKING and not self._live:
            link.prime(Command(feed.stamp, self._weight_n if self._airborne else 0.0))

    def on_command(self, command: Command, now: float) -> None:
        """Take a command of the link's level, whether it was computed in shadow or not."""
        last_s = self._feed.command.time_s
        fresh = self._feed.receive(command, now)
        if not self._live:
            return
        if command.thrust_n == 0.0:
            self.stop("the controller has stopped the motors")
        elif fresh:
            step, trim = command.time_s - last_s, self._trim
            k = step / (step + _TRIM_S)
            pairs = zip(trim.thrusts_n, command.thrusts_n, strict=True)
            thrust_n = trim.thrust_n + k * (command.thrust_n - trim.thrust_n)
            self._trim = Command(command.time_s, thrust_n, tuple(a + k * (b - a) for a, b in pairs))
            self._link.send(command, self.stage is not Stage.RELEASING)

    def on_output(self, time_s: float, shadow: bool) -> None:
        """Take note of the topic on which the controller has answered a sample."""
        if is_after(time_s, self._set_at) and shadow != self._wants_shadow:
            self.stop("output.shadow was changed on the controller")
            self._shadow()

    @property
    def _airborne(self) -> bool:
        return self._link.armed and not self._link.landed

    def _lost_link(self) -> str:
        if self._now - self._link.status_s > STATUS_TIMEOUT_S:
            return f"autopilot {self._params.system_id} is not heard"
        if self._now - self._feed.sample_heard_s > self._params.timeout_s:
            return "no attitude is coming from the autopilot"
        return ""

    def _lost_commands(self) -> bool:
        return self._now - self._feed.command_heard_s > self._params.timeout_s

    def _fault(self) -> str:
        link = self._link
        if lost := self._lost_link():
            return lost
        if not link.offboard and (self._entered or link.mode != self._mode):
            return "the autopilot is in another mode"
        if self._was_armed and not link.armed:
            return "the autopilot has disarmed"
        self._entered |= link.offboard
        self._was_armed |= link.armed
        return "the controller's commands have stopped" if self._lost_commands() else ""

    def _finish(self, reply: Reply) -> None:
        done, self._done = self._done, None
        if done:
            done(reply)

    def _shadow(self) -> None:
        self.stage = Stage.SHADOW
        self._live = False  # Whether commands reach the link.
        self._wants_shadow = True
        self._set_at = inf
        """The newest stamp when the controller confirmed its parameters; inf until it has."""
        self._steps = self._mirror()

    def _mirror(self) -> Steps:
        """Keep the controller in shadow, and armed while the autopilot is."""
        while True:
            try:
                heard = not self._lost_link()
                if self._set_at == inf or (heard and self._lost_commands()):
                    yield from self._set(True, "never")
                elif heard and self._link.armed != (self._feed.command.thrust_n > 0.0):
                    yield from self._ask(Request("arm" if self._link.armed else "disarm"))
                else:
                    yield
                    continue
                yield from self._answered()
            except _Refused:
                yield from self._pause(_RETRY_S)

    def _take(self) -> Steps:
        link, feed, airborne, guided = self._link, self._feed, self._airborne, self._link.offboard
        # A pilot who selects offboard mode early must not be left without commands.
        yield from self._pause(_PRIMING_S, lambda: link.offboard and not guided)

        def check() -> None:
            if self._airborne != airborne:
                raise _Refused("the vehicle took off or landed meanwhile")
            if not self._wants_shadow and not airborne and feed.command.thrust_n > self._idle_n:
                raise _Refused("the controller is being told to fly; stop its commands first")

        check()
        # Whether to idle is the autopilot's word: a height near zero can be in mid-air.
        if airborne:
            yield from self._ask(Request("arm"))
            yield from self._set(False, "never")
        else:
            if feed.command.thrust_n > 0.0:  # Otherwise this would undo a `kill`.
                yield from self._ask(Request("disarm"))
            yield from self._set(False, "always")
            yield from self._answered()
            yield from self._ask(Request("arm"))
        yield from self._answered()
        if feed.command.thrust_n == 0.0:
            raise _Refused("the controller did not stay armed")
        check()
        self._live = True
        self._trim = feed.command
        # Each is asked for once: a second request could undo what the pilot did in between.
        if not link.offboard:
            link.ask_offboard()
            yield from self._granted(lambda: link.offboard, _SWITCH_S, "change mode", check)
        if not link.armed:
            link.ask_armed(True)
            yield from self._granted(lambda: link.armed, _ARMING_S, "arm", check)
        self.stage = Stage.CONTROL
        doing = "holding its position" if airborne else "idling on the ground"
        self._finish(Reply(True, f"in control, {doing}"))

    def _release(self) -> Steps:
        yield from self._pause(_RELEASE_S)
        self._finish(Reply(False, "the autopilot did not take over"))
        raise _Refused("the autopilot did not take over")

    def _granted(
        self, granted: Callable[[], bool], seconds: float, what: str, check: Callable[[], None]
    ) -> Steps:
        link = self._link
        link.refusal = ""
        for _ in self._pause(seconds, lambda: granted() or bool(link.refusal)):
            yield
            check()
        if not granted():
            raise _Refused(f"the autopilot would not {what}: {link.refusal or 'no answer'}")

    def _set(self, shadow: bool, arm_idle: str) -> Steps:
        values: dict[str, Any] = {"output.shadow": shadow, "output.level": self._link.level}
        self._set_at = inf
        self._wants_shadow = shadow
        yield from self._ask(ParamChange({**values, "safety.arm_idle": arm_idle}))
        self._set_at = self._feed.stamp

    def _ask(self, event: ParamChange | Request) -> Steps:
        replies: list[Reply] = []
        self._controller.ask(event, replies.append)
        yield from self._pause(_ANSWER_S, lambda: bool(replies))
        if not replies:
            raise _Refused("the controller does not answer")
        if not replies[0].success:
            raise _Refused(f"the controller refused: {replies[0].message}")

    def _answered(self) -> Steps:
        """Wait for the answer to a sample that the controller cannot have seen yet."""
        feed, stamp = self._feed, self._feed.stamp
        yield from self._pause(_ANSWER_S, lambda: is_after(feed.command.time_s, stamp))
        if not is_after(feed.command.time_s, stamp):
            raise _Refused("the controller does not answer")

    def _pause(self, seconds: float, until: Callable[[], bool] = lambda: False) -> Steps:
        end = self._now + seconds
        yield
        while self._now < end and not until():
            yield
