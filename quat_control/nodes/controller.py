"""The controller node: one step for each IMU sample, and four thruster commands out."""

from __future__ import annotations

import sys
import time
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from std_srvs.srv import SetBool, Trigger

from quat_control import messages
from quat_control.config import Params, default_params
from quat_control.control import Dispatcher, Listener
from quat_control.errors import InputError
from quat_control.logs.journal import JournalWriter
from quat_control.nodes.health import Health
from quat_control.nodes.parameters import LiveSettings
from quat_control.nodes.runtime import QuatNode, best_effort, make, run, topic_class
from quat_control.state import Event, ImuSilence, Output, ParamChange, Reply, Request
from quat_control.vehicle import Vehicle, load_vehicle

_TICK_S = 0.05
_STATUS_PERIOD_S = 0.0199


class ControllerNode(QuatNode):
    def __init__(
        self, vehicle: Vehicle | None = None, params: Params | None = None, **options: Any
    ) -> None:
        super().__init__("controller", **options)
        name = self.setting("vehicle", vehicle.name if vehicle else "x500", "A preset or a file.")
        vehicle = vehicle or load_vehicle(name)
        self._settings = LiveSettings(self, params or default_params(vehicle))
        self.dispatcher = Dispatcher(vehicle, self._settings.initial)
        self.listeners: list[Listener] = []
        self._journal = JournalWriter(self.dispatcher)
        self._journaling = False

        # Reliable, so that reliable subscribers hear it too; of depth 1, so that a lost command is
        # never sent again in place of a newer one.
        self._thrusters = self.create_publisher(topic_class("thrusters"), "thrusters", 1)
        self._command = messages.write_thrusters(make, self.dispatcher.autopilot.stopped())
        self._journal_out = self._private_publisher("journal", 200)
        self._status = [
            (self._private_publisher("disturbance", 10), messages.write_disturbance),
            (self._private_publisher("setpoint", 10), messages.write_setpoint),
        ]
        self._status_s = 0.0

        imu = self.create_subscription(
            topic_class("imu/data"), "imu/data", self._on_imu, best_effort(5)
        )
        for topic in messages.READERS.keys() - {"imu/data"}:
            # A trajectory is sent once and is large: it must not be lost. Of the rest, only the
            # newest matters.
            qos = 10 if topic == "command_trajectory" else best_effort(1)
            self.create_subscription(topic_class(topic), topic, partial(self._on_input, topic), qos)
        self.create_service(SetBool, "arm", partial(self._on_request, "arm"))
        for action in ("takeoff", "land", "kill"):
            self.create_service(Trigger, action, partial(self._on_request, action))

        self._health = Health(self, self.dispatcher, imu.topic_name)
        self._steps_seen, self._silence_s, self._tick_s = 0, 0.0, 0.0
        self.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def close(self) -> None:
        self._request("disarm")
        self._flush_journal()
        for _ in range(3):  # The last word must be heard, by best-effort subscribers too.
            time.sleep(0.02)
            self._send(self.dispatcher.autopilot.stopped())
        time.sleep(0.05)

    def _private_publisher(self, name: str, depth: int) -> Any:
        return self.create_publisher(topic_class(f"controller/{name}"), f"~/{name}", depth)

    def _on_imu(self, msg: Any) -> None:
        began = time.perf_counter()
        if self._settings.touched:
            self._handle(ParamChange(self._settings.changes()))
        sample = messages.read_imu(msg)
        output = self.dispatcher.handle(sample)
        assert isinstance(output, Output)
        if output.fresh:
            self._command.header.stamp = msg.header.stamp
            self._send(output)
            self._health.stepped(time.perf_counter() - began, output.saturated)
            if abs(output.time_s - self._status_s) > _STATUS_PERIOD_S:
                self._status_s = output.time_s
                for publisher, write in self._status:
                    if publisher.get_subscription_count():
                        publisher.publish(write(make, output))
        self._tell(sample, output)

    def _on_input(self, topic: str, msg: Any) -> None:
        try:
            event = messages.READERS[topic](msg)
        except InputError as error:
            self._health.refuse(topic, str(error))
        else:
            self._handle(event)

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
        if action in ("disarm", "kill"):  # Without waiting for a sample that may never come.
            self._send(self.dispatcher.autopilot.stopped())
        return reply

    def _handle(self, event: Event) -> Output | Reply | None:
        result = self.dispatcher.handle(event)
        if isinstance(result, Output) and result.fresh:
            self._send(result)
        self._tell(event, result)
        return result

    def _send(self, output: Output) -> None:
        messages.set_thrusters(self._command, output)
        self._thrusters.publish(self._command)

    def _tell(self, event: Event, result: Output | Reply | None) -> None:
        if self._journaling:
            self._journal(event, result)
        for listener in self.listeners:
            listener(event, result)

    def _tick(self) -> None:
        self._watch_imu()
        self._health.tick()
        self._flush_journal()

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
        if self._journaling and (chunk := self._journal.flush()):
            self._journal_out.publish(topic_class("controller/journal")(data=chunk))
        heard = self._journal_out.get_subscription_count() > 0
        if heard and not self._journaling:
            self._journal.restart()
        self._journaling = heard


def main(args: list[str] | None = None) -> int:
    return run(ControllerNode, args)


if __name__ == "__main__":
    sys.exit(main())
