"""The controller node: one step for each IMU sample, and a command out for each rotor."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from functools import partial
from math import inf
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.serialization import deserialize_message
from std_srvs.srv import SetBool, Trigger

from quat_control.config import Params, default_params
from quat_control.control import Dispatcher, Listener
from quat_control.control.actuation.survival import describe_survival
from quat_control.control.stages import OFF
from quat_control.errors import InputError
from quat_control.files.schema import Spec
from quat_control.logs.journal import JournalWriter, messages
from quat_control.messages import conversions, fast_cdr
from quat_control.nodes.support import real_time
from quat_control.nodes.support.diagnostics import Health
from quat_control.nodes.support.parameters import LiveSettings
from quat_control.nodes.support.runtime import QuatNode, best_effort, make, run, topic_class
from quat_control.nodes.support.sliced_tasks import SlicedTasks
from quat_control.nodes.support.status_publisher import StatusPublisher
from quat_control.nodes.support.wait_set_executor import executor_for
from quat_control.state import (
    MAX_WAYPOINTS,
    Battery,
    Event,
    Fix,
    ImuSample,
    ImuSilence,
    Output,
    ParamChange,
    RatesSetpoint,
    Reply,
    Request,
)
from quat_control.vehicle import Vehicle, load_vehicle

_TICK_S = 0.05
_SIDE_PERIOD_S = 0.0199  # Just under 1/50 s, so that rounding never skips a turn.
_LAST_ZEROS, _LAST_ZEROS_GAP_S = 3, 0.02  # Repeated on closing, for best-effort subscribers.
_BREACH_LOG_PERIOD_S = 1.0  # For a stream of trajectories.
_FLUSH_S = 0.05  # For the middleware to send them.
_TRAJECTORY = "command_trajectory"
_LONG_TRAJECTORY_BYTES = 20_000  # More than one slice can decode.
_PRIORITY = Spec("integer", "Real-time (FIFO) priority of the process. 0: ordinary.", "", (0, 99))
_CORE = Spec("integer", "The one core that the control loop runs on. -1: any.", "", (-1, 4095))


class ControllerNode(QuatNode):
    def __init__(
        self, vehicle: Vehicle | None = None, params: Params | None = None, **options: Any
    ) -> None:
        super().__init__("controller", **options)
        name = self.setting("vehicle", vehicle.name if vehicle else "x500", "A preset or a file.")
        vehicle = vehicle or load_vehicle(name)
        self._use_rclpy_executor = self.setting(
            "use_rclpy_executor", False, "Spin on rclpy's own executor, which is slower."
        )
        self._priority = self._checked_setting("realtime_priority", 0, _PRIORITY)
        self._core = self._checked_setting("cpu_core", -1, _CORE)
        self._collector = real_time.Collector()
        self._settings = LiveSettings(self, params or default_params(vehicle))
        self.dispatcher = Dispatcher(vehicle, self._settings.initial)
        self.listeners: list[Listener] = []
        self._journal = JournalWriter(self.dispatcher)
        self._journaling = False
        self._breaches_logged: tuple[object, ...] = ()
        self._breaches_logged_s = -inf

        # Reliable, so that reliable subscribers hear it too; of depth 1, so that a lost command is
        # never sent again in place of a newer one.
        self._thrusters = self.create_publisher(topic_class("thrusters"), "thrusters", 1)
        self._shadow = self._private_publisher("shadow", 1)
        self._rates = self._private_publisher("rates", 1)
        stopped = self.dispatcher.autopilot.stopped()
        self._command = fast_cdr.Thrusters(conversions.write_thrusters(make, stopped))
        self._journal_out = self._private_publisher("journal", 200)
        self._side_outputs = [
            (self._private_publisher("disturbance", 10), conversions.write_disturbance),
            (self._private_publisher("setpoint", 10), conversions.write_setpoint),
        ]
        self._side_s = 0.0
        self._status = StatusPublisher(self, self.dispatcher)

        imu = self.create_subscription(
            topic_class("imu/data"), "imu/data", self._on_imu, best_effort(5), raw=True
        )
        for topic in conversions.READERS.keys() - {"imu/data", _TRAJECTORY}:
            hear, raw = partial(self._on_input, topic), topic == "odom"
            self.create_subscription(topic_class(topic), topic, hear, best_effort(1), raw=raw)
        # Of those, only the newest matters. A trajectory is sent once: it must not be lost.
        self.create_subscription(
            topic_class(_TRAJECTORY), _TRAJECTORY, self._on_trajectory, 10, raw=True
        )
        self._reading, self._writing = SlicedTasks(self), SlicedTasks(self)
        self.create_service(SetBool, "arm", partial(self._on_request, "arm"))
        for action in ("takeoff", "hold", "return_home", "land", "kill", "excite"):
            self.create_service(Trigger, action, partial(self._on_request, action))

        self._health = Health(self, self.dispatcher, imu.topic_name)
        self._steps_seen, self._silence_s, self._tick_s = 0, 0.0, 0.0
        self.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(describe_survival(vehicle, self.dispatcher.params))

    def make_executor(self) -> Any:
        return executor_for(self, use_rclpy=self._use_rclpy_executor)

    def prepare_process(self) -> None:
        self._collector.take_charge()
        for refusal in real_time.claim(self._priority, self._core):
            self.get_logger().warning(refusal)

    def close(self) -> None:
        self._request("disarm")
        self._flush_journal()
        self._writing.finish()
        for _ in range(_LAST_ZEROS):
            time.sleep(_LAST_ZEROS_GAP_S)
            self._send(self.dispatcher.autopilot.stopped())
        time.sleep(_FLUSH_S)

    def _checked_setting(self, name: str, default: int, spec: Spec) -> Any:
        return spec.check(name, self.setting(name, default, spec.doc))

    def _private_publisher(self, name: str, depth: int) -> Any:
        return self.create_publisher(topic_class(f"controller/{name}"), f"~/{name}", depth)

    def _on_imu(self, data: bytes) -> None:
        began = time.perf_counter()
        if self._settings.touched:
            self._handle(ParamChange(self._settings.changes()))
        try:
            sample, stamp = fast_cdr.read_imu(data) or _read_any_imu(data)
        except InputError as error:
            self._health.refuse("imu/data", str(error))
            return
        output = self.dispatcher.autopilot.accept_sample(sample.time_s, sample)
        if output.fresh:
            self._command.stamp = stamp
            self._send(output)
            self._health.stepped(time.perf_counter() - began, output)
        if self._journaling or self.listeners:
            self._tell(sample, output)
        if not (output.fresh and -_SIDE_PERIOD_S <= output.time_s - self._side_s <= _SIDE_PERIOD_S):
            self._do_side_work(output)

    def _do_side_work(self, output: Output) -> None:
        """Do what need not follow every sample."""
        if output.fresh:
            self._side_s = output.time_s
            for publisher, write in self._side_outputs:
                if publisher.get_subscription_count():
                    publisher.publish(write(make, output))
        self._collector.collect_young()

    def _on_input(self, topic: str, msg: Any) -> None:
        try:
            msg = _decode_odom(msg) if topic == "odom" else msg
            event = conversions.READERS[topic](msg)
        except InputError as error:
            self._refuse(topic, str(error))
            return
        frame = msg.header.frame_id if hasattr(msg, "header") else ""
        if isinstance(event, Battery):
            self._handle(event)
        elif isinstance(event, Fix):
            waiting = self.dispatcher.autopilot.next_fix
            self._handle(event)
            if self.dispatcher.autopilot.next_fix is not waiting:  # It may have been ignored.
                self._health.frames.fix_frame = frame
        else:
            dropped = self.dispatcher.autopilot.dropped
            before = dropped.total()
            self._handle(event)
            if dropped.total() == before:  # It was usable, and so replaces an older trajectory.
                self._reading.drop()
            self._health.frames.command(topic, "" if isinstance(event, RatesSetpoint) else frame)

    def _on_trajectory(self, data: bytes) -> None:
        # A long one waits for the one being decoded, or none of a quick stream would be flown.
        self._reading.drop(keep=1 if len(data) > _LONG_TRAJECTORY_BYTES else 0)
        self._reading.start(self._read_trajectory(data))

    def _read_trajectory(self, data: bytes) -> Iterator[None]:
        try:
            if len(data) > fast_cdr.MAX_TRAJECTORY_BYTES:
                raise InputError(
                    f"has {len(data)} bytes; the limits are {fast_cdr.MAX_TRAJECTORY_BYTES} bytes "
                    f"and {MAX_WAYPOINTS} points"
                )
            if fast_cdr.is_plain(data):
                trajectory = yield from fast_cdr.read_trajectory(data)
                frame = fast_cdr.frame_of(data)
            else:
                msg = _deserialize(_TRAJECTORY, data)
                trajectory, frame = conversions.read_command_trajectory(msg), msg.header.frame_id
        except InputError as error:
            self._refuse(_TRAJECTORY, str(error))
        else:
            self._handle(trajectory)
            self._health.frames.command(_TRAJECTORY, frame)

    def _refuse(self, topic: str, cause: str) -> None:
        self._health.refuse(topic, cause)
        if topic.startswith("command_"):
            self.dispatcher.autopilot.answers.to_message(topic, cause)

    def _on_request(self, action: str, request: Any, response: Any) -> Any:
        action = "disarm" if action == "arm" and not request.data else action
        response.success, response.message = self._request(action)
        if not response.success:
            self.get_logger().warning(f"{action} refused: {response.message}")
        return response

    def _request(self, action: str) -> Reply:
        if self._settings.touched:
            self._handle(ParamChange(self._settings.changes()))
        reply = self._handle(Request(action))
        assert isinstance(reply, Reply)
        if reply.success and action not in ("arm", "excite"):  # The rest replace the command.
            self._reading.drop()
            self._health.frames.forget_command()
        if action in ("disarm", "kill"):  # Without waiting for a sample that may never come.
            self._send(self.dispatcher.autopilot.stopped())
        self._status.update()
        return reply

    def _handle(self, event: Event) -> Output | Reply | None:
        result = self.dispatcher.handle(event)
        if isinstance(result, Output) and result.fresh:
            self._send(result)
        self._tell(event, result)
        return result

    def _send(self, output: Output) -> None:
        chosen = self.dispatcher.autopilot.output_params
        if chosen.level == "rates":
            rates = conversions.write_rates(make, output, self.dispatcher.vehicle)
            rates.header.stamp.sec, rates.header.stamp.nanosec = self._command.stamp
            self._rates.publish(rates)
        (self._shadow if chosen.shadow else self._thrusters).publish(self._command.encode(output))

    def _tell(self, event: Event, result: Output | Reply | None) -> None:
        if self._journaling:
            self._journal(event, result)
        for listener in self.listeners:
            listener(event, result)

    def _tick(self) -> None:
        self._watch_imu()
        self._health.tick()
        self._status.update()
        self._log_breaches()
        self._flush_journal()
        if self.dispatcher.autopilot.mode in OFF:
            self._collector.collect_all()

    def _log_breaches(self) -> None:
        """Give the figures of a trajectory that cannot be flown, once all of it is judged."""
        judge, now = self.dispatcher.autopilot.supervisor.feasibility, time.monotonic()
        if not judge.breaches or judge.breaches is self._breaches_logged:
            return
        if judge.next_s is None and now - self._breaches_logged_s > _BREACH_LOG_PERIOD_S:
            self._breaches_logged, self._breaches_logged_s = judge.breaches, now
            for line in judge.describe():
                self.get_logger().warning(line)

    def _watch_imu(self) -> None:
        clock = self.get_clock()
        now = clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else time.monotonic()
        passed, self._tick_s = now - self._tick_s, now
        if self._health.steps != self._steps_seen or not self._steps_seen:
            self._steps_seen, self._silence_s = self._health.steps, 0.0
            return
        # If this process was the one that stalled, the samples are waiting in its queue.
        self._silence_s += min(max(passed, 0.0), 2.0 * _TICK_S)
        if self._silence_s >= self.dispatcher.params.safety.imu_timeout_s:
            self._handle(ImuSilence(self._silence_s))

    def _flush_journal(self) -> None:
        if self._journaling:
            self._writing.start(self._write_journal(self._journal.flush_in_pieces()))
        heard = self._journal_out.get_subscription_count() > 0
        if heard and not self._journaling:
            if not self._journal.is_keyframe_quick:
                return
            self._journal.restart()
        self._journaling = heard

    def _write_journal(self, pieces: Iterator[str]) -> Iterator[None]:
        for text in messages(pieces):
            if text is not None:
                self._journal_out.publish(topic_class("controller/journal")(data=text))
            yield


def _read_any_imu(data: bytes) -> tuple[ImuSample, fast_cdr.Stamp]:
    msg = _deserialize("imu/data", data)
    return conversions.read_imu(msg), (msg.header.stamp.sec, msg.header.stamp.nanosec)


def _decode_odom(data: bytes) -> Any:
    return fast_cdr.decode_odom(data) if fast_cdr.is_plain(data) else _deserialize("odom", data)


def _deserialize(topic: str, data: bytes) -> Any:
    try:
        return deserialize_message(data, topic_class(topic))
    except Exception:  # rcl's errors share no narrower base across releases.
        raise InputError("is in an encoding that cannot be read") from None


def main(args: list[str] | None = None) -> int:
    return run(ControllerNode, args)


if __name__ == "__main__":
    sys.exit(main())
