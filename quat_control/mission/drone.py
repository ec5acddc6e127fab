"""A blocking client of the controller node: each call returns when the vehicle has done it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import dist, inf, radians, remainder

from quat_control.control import faults
from quat_control.control.stages import OFF
from quat_control.control.supervision.streams import OVERRULED, STREAM_GAP_S
from quat_control.errors import InputError
from quat_control.files.schema import Spec
from quat_control.mission.pilot import BRAKE
from quat_control.mission.snap import POSITION, YAW, distinct_places, minimum_snap
from quat_control.rotations.floats import Vec3, about_z
from quat_control.state import Activity, Mode, PoseSetpoint, Status, Trajectory

_TIMEOUT = Spec("number", "", "s", (0.0, inf))
_HEIGHT = Spec("number", "", "m", (0.2, 1000.0))

_SPARE_S, _SLOWEST_M_S = 60.0, 0.25  # A move may take this long, and its distance at this speed.
_RETURN_S = 540.0  # More for the way home, whose length only the controller knows.
_SILENCE_S, _LAST_CHANCE_S = 5.0, 0.5  # The status comes ten times a second.
_RESEND_S = 1.0  # The controller takes poses best-effort, so one can be lost.
_STEADY_FIX_S = 0.5  # The controller needs a few fixes to see that the vehicle is parked.
_SAME_PLACE_M, _SAME_HEADING_DEG = 0.2, 5.0

_MOVES = (Activity.TAKEOFF, Activity.POSE, Activity.TRAJECTORY)
_LANDINGS = (Activity.LAND, Activity.FORCED_LANDING)
_TAKEN_OVER = (*_LANDINGS, Activity.FAILSAFE, Activity.RETURN_HOME, Activity.HOLD)
_UNFLYABLE = (
    *(faults.PATH_THRUST_HIGH, faults.PATH_THRUST_LOW, faults.PATH_LEAN),
    *(faults.PATH_TILT, faults.PATH_TILT_RATE, faults.PATH_YAW_RATE),
)


class MissionError(RuntimeError):
    """A command was refused, cut short or not done in time. The text says why."""


class Drone:
    """The controller in a namespace. Use each from one thread, in a `with` block.

    It waits up to `timeout_s` for the controller, for its position, and for each answer. Timeouts
    are on the wall clock. Closing it commands nothing: a vehicle in the air keeps its place.
    """

    def __init__(self, namespace: str = "", timeout_s: float = 30.0) -> None:
        self._timeout_s = _TIMEOUT.check("timeout_s", timeout_s)
        try:
            from quat_control.nodes.support.controller_client import ControllerClient
        except ImportError as error:
            raise MissionError(
                f"a Drone needs ROS 2 ({error}): source its setup file, or see docs/install.md"
            ) from error
        self._client = client = ControllerClient(namespace)
        self._closed = False
        self._yaw_deg: float | None = None
        self._own_count = 0  # Answers up to this one are to our own commands.
        try:
            if not client.spin_until(client.is_connected, self._timeout_s):
                raise self._error("connect", f"no controller was found in {self._timeout_s:g} s")
            self._known = self.status
            """As the last call left it. What has happened since, the mission does not know."""
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Drone:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._client.close()

    @property
    def status(self) -> Status:
        """The newest from the controller."""
        if self._closed:
            raise self._error("status", "this Drone is closed")
        client = self._client
        client.spin(0.0)
        heard = client.spin_until(lambda: client.silent_s < _SILENCE_S, _LAST_CHANCE_S)
        if client.status is None or not heard:
            raise self._error("status", f"the controller has been silent for {_SILENCE_S:g} s")
        return client.status

    @property
    def mode(self) -> str:
        return self.status.mode.value

    @property
    def position_m(self) -> Vec3 | None:
        """None while the controller has no position."""
        return self.status.position_m

    @property
    def yaw_deg(self) -> float:
        return self.status.yaw_deg

    @property
    def faults(self) -> tuple[str, ...]:
        return self.status.faults

    def arm(self) -> None:
        """Wait for a position first: armed without one, the vehicle would get hover thrust."""
        if not self._wait(lambda now: now.position_m is not None, self._timeout_s):
            raise self._error("arm", "no position: it needs `imu/data`, and `odom` or `pose`")
        self._let_pass("arm", _STEADY_FIX_S)
        self._locate("arm")
        self._request("arm")

    def disarm(self) -> None:
        """Stop the motors at once, in the air too."""
        self._request("disarm")

    def takeoff(self, height_m: float | None = None, *, timeout_s: float | None = None) -> None:
        """Climb this far from where it stands, or else `position.takeoff_height_m`."""
        height_m = None if height_m is None else _HEIGHT.check("height_m", height_m)
        timeout_s = _timeout(timeout_s, height_m or 0.0)
        x, y, z = self._locate("takeoff")
        self._request("takeoff")
        if height_m is None:
            self._finish("takeoff", timeout_s, Activity.TAKEOFF)
            return
        self._command("takeoff", self._pose((x, y, z + height_m)))
        self._finish("takeoff", timeout_s, Activity.POSE)

    def go_to(
        self,
        position_m: Sequence[float],
        yaw_deg: float | None = None,
        *,
        timeout_s: float | None = None,
    ) -> None:
        """Fly to a place, within the controller's speed limits. With no yaw, keep the heading."""
        place = POSITION.check("position_m", position_m)
        yaw_deg = None if yaw_deg is None else YAW.check("yaw_deg", yaw_deg)
        timeout_s = _timeout(timeout_s, dist(place, self._begin_move("go_to")))
        self._command("go_to", self._pose(place, yaw_deg))
        self._finish("go_to", timeout_s, Activity.POSE)

    def follow(
        self,
        waypoints: Iterable[Sequence[float]],
        speed_m_s: float = 2.0,
        accel_m_s2: float = 2.0,
        *,
        corridor_m: float = 0.5,
        timeout_s: float | None = None,
    ) -> None:
        """Fly the `minimum_snap` path from here through the waypoints, keeping the heading."""
        places = distinct_places(waypoints)
        if not places:
            raise InputError("follow needs at least one waypoint")
        here = self._begin_move("follow")
        if dist(here, places[0]) > _SAME_PLACE_M:
            places.insert(0, here)
        if len(places) == 1:
            self.go_to(places[0], timeout_s=timeout_s)
            return
        yaw_deg = self._heading_deg()
        path = minimum_snap(places, speed_m_s, accel_m_s2, corridor_m=corridor_m, yaw_deg=yaw_deg)
        timeout_s = _timeout(timeout_s, 0.0, 2.0 * path.points[-1].time_s)
        self._begin_move("follow")  # Planning a long path takes a while.
        self._command("follow", path)
        self._finish("follow", timeout_s, Activity.TRAJECTORY)

    def hold(self, *, timeout_s: float | None = None) -> None:
        """Brake, and return once it is at rest."""
        timeout_s = _timeout(timeout_s, 0.0)
        self._request("hold")
        if self._known.mode is not Mode.GROUND:
            self._finish("hold", timeout_s, Activity.HOLD)

    def land(self, *, timeout_s: float | None = None) -> None:
        """Land here, and return once it has disarmed."""
        timeout_s = _timeout(timeout_s, abs((self.position_m or (0.0, 0.0, 0.0))[2]))
        self._request("land")
        self._finish("land", timeout_s, *_LANDINGS)

    def return_home(self, *, timeout_s: float | None = None) -> None:
        """Fly back to the place of arming, land, and return once it has disarmed."""
        timeout_s = _timeout(timeout_s, 0.0, _RETURN_S)
        self._request("return_home")
        self._finish("return_home", timeout_s, Activity.RETURN_HOME)

    def _request(self, action: str) -> None:
        count = self.status.command_count
        reply = self._client.request(action, self._timeout_s)
        if reply is None or not self._wait(lambda now: now.command_count != count, self._timeout_s):
            raise self._error(action, f"no answer in {self._timeout_s:g} s")
        self._known = self.status
        self._own_count = self._known.command_count
        if not reply.success:
            raise self._error(action, f"refused: {reply.message}")

    def _command(self, name: str, move: PoseSetpoint | Trajectory) -> None:
        refusal = self._send(name, move)
        if refusal == OVERRULED:
            # After a request the controller ignores what looks like an old stream. This is none,
            # which a change shows, and if that is not enough, a pause.
            if self._send(name, BRAKE) == OVERRULED:
                self._let_pass(name, STREAM_GAP_S)
                self._begin_move(name)
            refusal = self._send(name, move)
        if refusal:
            raise self._error(name, f"refused: {refusal}")

    def _send(self, name: str, move: PoseSetpoint | Trajectory) -> str:
        """Publish a command, and return the controller's refusal, if any."""
        count, deadline = self.status.command_count, time.monotonic() + self._timeout_s
        patience_s = _RESEND_S if isinstance(move, PoseSetpoint) else self._timeout_s
        topic = self._client.publish(move)
        self._own_count = count + 1
        while not self._wait(lambda now: now.command_count != count, patience_s):
            if time.monotonic() >= deadline:
                raise self._error(name, f"no answer in {self._timeout_s:g} s")
            self._client.publish(move)
            self._own_count += 1  # If the first was only late, both are answered.
        self._known = now = self.status
        if now.command != topic:
            raise self._error(name, f"cut short by another's {now.command}")
        return "" if now.accepted else now.answer

    def _finish(self, name: str, timeout_s: float, *expected: Activity) -> None:
        """Wait until the activity is done. A move that we give up on is not left to fly on."""
        count = max(self._own_count, self._known.command_count)

        def is_replaced(now: Status) -> bool:
            by_another = now.command_count > count and now.command.startswith("command_")
            return now.activity not in expected or (by_another and now.accepted)

        try:
            ended = self._wait(
                lambda now: now.done or is_replaced(now) or bool(_breaches(now)), timeout_s
            )
        except KeyboardInterrupt:
            self._abandon(is_replaced)
            raise
        self._known = now = self.status
        if is_replaced(now):
            raise self._error(name, f"cut short by {_cause(now, count)}")
        if not ended or _breaches(now):
            self._abandon(is_replaced)
            raise self._error(name, _breaches(now) or f"not done in {timeout_s:g} s")
        if faults.FENCED in now.faults and now.activity in _MOVES:
            raise self._error(name, faults.FENCED)

    def _abandon(self, is_replaced: Callable[[Status], bool]) -> None:
        with suppress(MissionError):
            if (now := self.status).activity in _MOVES and not is_replaced(now):
                self._request("hold")

    def _begin_move(self, name: str) -> Vec3:
        """Return the position. A move would end a failsafe or a landing, so tell of one first."""
        now, known = self.status, self._known
        self._known = now
        if now.mode in OFF:  # The command would be kept, and flown if arming followed.
            raise self._error(name, f"refused: {'; '.join(('not armed', *now.faults))}")
        is_news = (now.activity, now.command_count) != (known.activity, known.command_count)
        if is_news and now.activity in _TAKEN_OVER:
            raise self._error(name, f"not begun, after {_cause(now, known.command_count)}")
        return self._locate(name)

    def _locate(self, name: str) -> Vec3:
        if (position := self.position_m) is None:
            raise self._error(name, f"refused: {faults.NO_POSITION}")
        return position

    def _pose(self, place: Vec3, yaw_deg: float | None = None) -> PoseSetpoint:
        return PoseSetpoint(place, about_z(radians(self._heading_deg(yaw_deg))))

    def _heading_deg(self, yaw_deg: float | None = None) -> float:
        """Choose the heading. The last one asked for is kept, so that errors do not add up."""
        if yaw_deg is None:
            yaw_deg, last = self.yaw_deg, self._yaw_deg
            if last is not None and abs(remainder(yaw_deg - last, 360.0)) < _SAME_HEADING_DEG:
                yaw_deg = last
        self._yaw_deg = yaw_deg
        return yaw_deg

    def _let_pass(self, name: str, seconds: float) -> None:
        """Wait by the vehicle's clock, which a simulator may run slowly."""
        start_s = self.status.time_s
        if not self._wait(lambda now: abs(now.time_s - start_s) > seconds, self._timeout_s):
            raise self._error(name, "the IMU's samples have stopped")

    def _wait(self, condition: Callable[[Status], bool], timeout_s: float) -> bool:
        return self._client.spin_until(lambda: condition(self.status), timeout_s)

    def _error(self, name: str, cause: str) -> MissionError:
        return MissionError(f"{self._client.controller}: {name}: {cause}")


def _timeout(given_s: float | None, distance_m: float, more_s: float = 0.0) -> float:
    if given_s is None:
        return _SPARE_S + distance_m / _SLOWEST_M_S + more_s
    return float(_TIMEOUT.check("timeout_s", given_s))


def _breaches(status: Status) -> str:
    return "; ".join(fault for fault in status.faults if fault in _UNFLYABLE)


def _cause(status: Status, own_count: int) -> str:
    """Say what has taken the place of the mission's own command."""
    if status.activity is Activity.FAILSAFE:
        what = "a failsafe"
    elif status.activity is Activity.FORCED_LANDING:
        what = "a forced landing"
    elif status.command_count > own_count and status.accepted:
        what = f"another's {status.command}"
    else:
        what = f"a change to mode {status.mode.value}, activity {status.activity.value}"
    return f"{what}: {'; '.join(status.faults)}" if status.faults else what
