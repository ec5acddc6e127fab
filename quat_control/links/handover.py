"""The state machine that takes control from the autopilot and hands it back. See docs/drone.md.

    SHADOW    -> TAKING     `take`, if `trouble` finds nothing
    TAKING    -> CONTROL    the autopilot has granted offboard mode, is armed, and has spooled up
    CONTROL   -> RELEASING  `release`, in the air, on a link that carries motor commands
    any other -> SHADOW     any other `release`, `stop`, a refusal or a fault

It reads no clock: the caller passes the time to `tick`.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from math import inf

from quat_control.errors import InputError
from quat_control.links.feed import Controller, Feed
from quat_control.links.hand_back import hand_back
from quat_control.links.link import ARM, AutopilotLink, Command, Order
from quat_control.links.params import BridgeParams
from quat_control.links.pose_relay import PoseRelay
from quat_control.links.remote import NO_ANSWER, RemoteController
from quat_control.links.steps import Clock, Refused, Steps
from quat_control.links.thrust_watch import ThrustWatch
from quat_control.links.watch import KILLED, Watch
from quat_control.state import Reply
from quat_control.vehicle import Vehicle

Done = Callable[[Reply], None]

_PRIMING_S = 1.2  # PX4 wants a second of heartbeat, and a setpoint given in shadow lapses in one.
# In the air the controller is armed, and would report that lapse as a fault. So it gets the
# autopilot's setpoints for this much of the priming: the last is still long past at the handover.
_FOLLOWING_S = 0.5
_SWITCH_S = 1.5  # For the autopilot to change mode.
_ARMING_S = 4.0  # For it to arm.
_RELEASE_S = 10.0  # For it to take over.
_RETRY_S = 1.0  # Before the controller is asked again, in shadow.
_TRIM_S = 0.5  # Time constant of the mean command, which is left behind on handing back.
_LANDED_THRUST = 0.5  # Of the weight: with more, the autopilot's "landed" is not believed.


class Stage(str, Enum):
    SHADOW = "shadow"
    TAKING = "taking control"
    CONTROL = "in control"
    RELEASING = "releasing control"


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
        self._link, self._params, self._weight_n = link, params, vehicle.weight_n
        self._clock = clock = Clock()
        self._feed = feed = Feed(link, controller, len(vehicle.rotors), params.timeout_s)
        self._controller = RemoteController(controller, feed, clock, link.level)
        self._watch = Watch(link, feed, clock, params, vehicle.weight_n)
        self._thrust = ThrustWatch(link, feed, vehicle)
        self.poses = PoseRelay(link, params.pose_max_age_s)
        self.stage = Stage.SHADOW
        self.cause = ""
        """Why control was last given up, or could not be taken."""
        self._done: Done | None = None
        self._hand_back: Steps | None = None
        self._idle = self._trim = feed.command  # With no thrust, a link idles the motors.
        self._mode = link.mode  # The autopilot's, when control was asked for.
        self._follow_until_s = -inf
        self._entered = False  # Whether it has been in offboard mode since.
        self._was_armed = False
        self._shadow()

    @property
    def handing_back(self) -> bool:
        """Whether the autopilot has yet to answer a request to take over."""
        return self._hand_back is not None

    def trouble(self) -> str:
        """Say why control cannot be taken now, if it cannot."""
        watch = self._watch
        if trouble := watch.link_trouble():
            return trouble
        if not self._controller.is_set_up or watch.lost_commands:
            return self._feed.mismatch or NO_ANSWER
        return watch.vehicle_trouble()

    def warning(self) -> str:
        """Say what should be mended, but does not stop a flight."""
        stick = "" if self.stage is Stage.SHADOW else self._watch.stick_trouble()
        found = stick, self.poses.warning(self._clock.now), self._link.warning()
        return "; ".join(filter(None, found))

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
            self._hand_back = None
            self._follow_until_s = self._clock.now + _FOLLOWING_S if self._link.airborne else -inf
            self._mode = self._link.mode
            self._entered = False
            self._was_armed = False

    def release(self, done: Done) -> None:
        link = self._link
        flying = self.stage is Stage.CONTROL and link.airborne and not self._thrust.down
        if self.stage is Stage.RELEASING:
            done(Reply(False, "already releasing control"))
        elif flying and link.level == "motors":
            # No rate loop would bridge a gap here, so fly on until the autopilot has taken over.
            self.stage = Stage.RELEASING
            self._done = done
            self._steps = self._release()
            self._hand_back = hand_back(link, self._watch, self._clock, land=False)
            self._step_hand_back()
        else:
            self.stop("released")
            done(Reply(True, "in shadow"))

    def stop(self, cause: str) -> None:
        """Give up control at once. Nothing but another `take` brings it back."""
        if self.stage is Stage.SHADOW:
            return
        self.cause = cause
        if self._live:
            self._let_go()
        self._finish(Reply(self.stage is Stage.RELEASING, cause))
        self._shadow()

    def tick(self, now: float) -> None:
        """Call this whenever the link may have news, and every few milliseconds."""
        self._clock.now, link, feed = now, self._link, self._feed
        shadow = self.stage is Stage.SHADOW
        link.poll(now, not shadow or self.handing_back)
        if shadow and not link.armed:
            feed.frame.clear()
        following = shadow or (now < self._follow_until_s and not link.offboard)
        sampled = feed.forward(now, following and link.armed and self._params.follow_autopilot)
        self._watch.update()
        self._thrust.update(now, self._live)
        if feed.clock_changed:
            feed.clock_changed = False
            self.stop("the autopilot's clock jumped back")
            self._shadow()
        if self.stage is not Stage.SHADOW and (cause := self._fault()):
            self.stop(cause)
        try:
            next(self._steps, None)
        except Refused as refusal:
            self.stop(str(refusal))
        self._step_hand_back()
        if sampled and self.stage is Stage.TAKING and not self._live:
            link.prime(Command(feed.stamp, self._weight_n if link.airborne else 0.0))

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
        if self._controller.was_changed(time_s, shadow):
            self.stop("output.shadow was changed on the controller")
            self._shadow()

    def _fault(self) -> str:
        link = self._link
        if fault := self._watch.link_fault():
            return fault
        if not link.offboard and (self._entered or link.mode != self._mode):
            return "the autopilot is in another mode"
        if self._was_armed and not link.armed:
            return "the autopilot has disarmed"
        if link.killed:
            return KILLED
        if self._thrust.motors_off:
            return "the rotors give no thrust, as after a kill switch"
        self._entered |= link.offboard
        self._was_armed |= link.armed
        return "the controller's commands have stopped" if self._watch.lost_commands else ""

    def _let_go(self) -> None:
        link = self._link
        killed = link.killed or self._thrust.motors_off
        gentle = self._trim.thrust_n < _LANDED_THRUST * self._weight_n
        down = self._thrust.down or (bool(link.landed) and (killed or gentle))
        if link.obeys_us:
            link.let_go(self._idle if down else self._trim)
        # In a mode that holds height, a vehicle that is down, or has been dropped, would lift off.
        patience_s = _SWITCH_S if self.stage is Stage.TAKING else 0.0
        self._hand_back = hand_back(link, self._watch, self._clock, down or killed, patience_s)
        self._step_hand_back()

    def _step_hand_back(self) -> None:
        try:
            if self._hand_back:
                next(self._hand_back)
        except StopIteration:
            self._hand_back = None
        except Refused as refusal:
            self._hand_back = None
            if self.stage is Stage.SHADOW:
                self.cause += f"; {refusal}"

    def _finish(self, reply: Reply) -> None:
        done, self._done = self._done, None
        if done:
            done(reply)

    def _shadow(self) -> None:
        self.stage = Stage.SHADOW
        self._live = False  # Whether commands reach the link.
        self._controller.forget()
        self._steps = self._mirror()

    def _mirror(self) -> Steps:
        """Keep the controller in shadow, and armed while the autopilot is."""
        controller, watch = self._controller, self._watch
        while True:
            try:
                heard = not watch.lost_link()
                if not controller.is_set_up or (heard and watch.lost_commands):
                    yield from controller.set_up(True, "never")
                elif heard and self._link.armed != (self._feed.command.thrust_n > 0.0):
                    yield from controller.request("arm" if self._link.armed else "disarm")
                else:
                    yield
                    continue
                yield from controller.answered()
            except Refused:
                yield from self._clock.pause(_RETRY_S)

    def _take(self) -> Steps:
        link, feed, controller = self._link, self._feed, self._controller
        airborne, guided = link.airborne, link.offboard
        # A pilot who selects offboard mode early must not be left without commands.
        yield from self._clock.pause(_PRIMING_S, lambda: link.offboard and not guided)

        def check() -> None:
            if link.airborne != airborne:
                raise Refused("the vehicle took off or landed meanwhile")
            if not (controller.shadow or airborne) and feed.command.thrust_n > self._thrust.idle_n:
                raise Refused("the controller is being told to fly; stop its commands first")

        check()
        yield from self._start_controller(airborne)
        check()
        self._live = True
        self._trim = feed.command
        # Each is asked for once: a second request could undo what the pilot did in between.
        if not link.offboard:
            order = link.offboard_order
            yield from self._granted(order, lambda: link.offboard, _SWITCH_S, "change mode", check)
        if not link.armed:
            yield from self._granted(ARM, lambda: link.armed, _ARMING_S, "arm", check)
        # Until then the rotors do not answer, and a take-off would wind the controller up.
        while not (airborne or self._watch.spooled_up):
            yield
            check()
        self.stage = Stage.CONTROL
        doing = "holding its position" if airborne else "idling on the ground"
        self._finish(Reply(True, f"in control, {doing}"))

    def _start_controller(self, airborne: bool) -> Steps:
        """Whether to idle is the autopilot's word: a height near zero can be in mid-air."""
        controller, feed = self._controller, self._feed
        if airborne:
            yield from controller.request("arm")
            yield from controller.set_up(False, "never")
        else:
            if feed.command.thrust_n > 0.0:  # Otherwise this would undo a `kill`.
                yield from controller.request("disarm")
            yield from controller.set_up(False, "always")
            yield from controller.answered()
            yield from controller.request("arm")
        yield from controller.answered()
        if feed.command.thrust_n == 0.0:
            raise Refused("the controller did not stay armed")

    def _release(self) -> Steps:
        yield from self._clock.pause(_RELEASE_S)
        self._finish(Reply(False, "the autopilot did not take over"))
        raise Refused("the autopilot did not take over")

    def _granted(
        self,
        order: Order,
        granted: Callable[[], bool],
        seconds: float,
        what: str,
        check: Callable[[], None],
    ) -> Steps:
        link = self._link
        link.refusal = ""
        link.ask(order)
        for _ in self._clock.pause(seconds, lambda: granted() or bool(link.refusal)):
            yield
            check()
        if not granted():
            raise Refused(f"the autopilot would not {what}: {link.refusal or 'no answer'}")
