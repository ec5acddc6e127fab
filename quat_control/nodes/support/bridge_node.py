"""What the autopilots' bridges share: the wiring between a `Bridge` and the controller node."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.task import Future
from std_srvs.srv import SetBool

from quat_control.errors import InputError
from quat_control.links import topics
from quat_control.links.handover import Bridge, Stage
from quat_control.links.link import AutopilotLink, BatteryReading, Command
from quat_control.links.params import BridgeParams
from quat_control.messages import conversions
from quat_control.nodes.support.runtime import (
    QuatNode,
    best_effort,
    make,
    message_class,
    topic_class,
)
from quat_control.state import Event, ParamChange, Reply, Request
from quat_control.vehicle import load_vehicle

P = TypeVar("P", bound=BridgeParams)

_INPUTS = ("imu/data", "odom", "command_attitude", "command_thrust")
_CHECK_PERIOD_S = 0.1  # Of looking for news to report.
_REPORT_PERIOD_S = 1.0  # With no news.
_CLOSING_TICK_S, _CLOSING_TICKS = 0.01, 50  # For the autopilot to answer a last hand-back.
_DEPTH = 10  # A single message of zeros, from a disarm, must not be overwritten by the next.


class BridgeNode(QuatNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.vehicle = load_vehicle(self.setting("vehicle", "x500", "A preset or a file."))

    def settings(self, defaults: P) -> P:
        entries = defaults.entries()
        return defaults.updated({n: self.setting(n, value, spec.doc) for n, spec, value in entries})

    def connect(self, link: AutopilotLink, params: BridgeParams, tick_s: float) -> None:
        self._bridge, self._level = Bridge(link, self, self.vehicle, params), link.level
        self._inputs = {t: self.create_publisher(topic_class(t), t, 5) for t in _INPUTS}
        theirs = "autopilot/rates" if link.level == "rates" else "autopilot/thrusters"
        kind = message_class(topics.AUTOPILOT_TYPES[theirs])
        self._theirs = self.create_publisher(kind, theirs, 10)
        self._battery = self.create_publisher(topic_class("battery"), "battery", 5)
        if params.forward_pose:
            self.create_subscription(topic_class("pose"), "pose", self._on_pose, best_effort(1))
        for topic, shadow in (("thrusters", False), ("controller/shadow", True)):
            hear = partial(self._on_thrusters, shadow)
            self.create_subscription(topic_class("thrusters"), topic, hear, best_effort(_DEPTH))
        if link.level == "rates":
            kind = topic_class("controller/rates")
            self.create_subscription(kind, "controller/rates", self._on_rates, best_effort(_DEPTH))
        self._arm = self.create_client(SetBool, "arm")
        self._set = self.create_client(
            SetParametersAtomically, "controller/set_parameters_atomically"
        )
        self._asked: tuple[Any, Any] | None = None
        # Re-entrant, so that a release gets through while a take is still to be answered.
        group = ReentrantCallbackGroup()
        self.create_service(SetBool, "control", self._on_control, callback_group=group)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._said, self._reported_s = ("", "", ""), 0.0
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(tick_s, self.tick, clock=steady)
        self.create_timer(_CHECK_PERIOD_S, self._report, clock=steady)

    def now(self) -> float:
        clock = self.get_clock()
        return float(
            clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else time.monotonic()
        )

    def tick(self) -> None:
        self._bridge.tick(self.now())

    def close(self) -> None:
        if self._bridge.stage is not Stage.SHADOW:
            self._bridge.stop("the bridge is shutting down")
            self._see_hand_back_through()
            self.ask(ParamChange({"output.shadow": True}), lambda _: None)
            self._report()
            time.sleep(0.1)  # For the middleware to send the last words.
        else:
            self._see_hand_back_through()

    def _see_hand_back_through(self) -> None:
        for _ in range(_CLOSING_TICKS):
            if not self._bridge.handing_back:
                return
            time.sleep(_CLOSING_TICK_S)
            self.tick()

    def tell(self, event: Event, time_s: float) -> None:
        for topic, msg in conversions.write_event(make, event, time_s):
            self._inputs[topic].publish(msg)

    def ask(self, event: ParamChange | Request, done: Callable[[Reply], None]) -> None:
        if self._asked:  # The bridge has given up on it.
            self._asked[0].remove_pending_request(self._asked[1])
        if isinstance(event, Request):
            client, request = self._arm, SetBool.Request(data=event.action == "arm")
        else:
            values = [Parameter(n, value=v).to_parameter_msg() for n, v in event.values.items()]
            client, request = self._set, SetParametersAtomically.Request(parameters=values)

        def answered(future: Any) -> None:
            answer = future.result()
            if isinstance(event, Request):
                done(Reply(answer.success, answer.message))
            else:
                done(Reply(answer.result.successful, answer.result.reason))

        self._asked = None
        if client.service_is_ready():
            self._asked = client, client.call_async(request)
            self._asked[1].add_done_callback(answered)

    def compare(self, command: Command) -> None:
        if self._level == "rates":
            self._theirs.publish(topics.write_rates(make, command))
        else:
            self._theirs.publish(topics.write_thrusters(make, command, self.vehicle))

    def tell_battery(self, battery: BatteryReading, time_s: float) -> None:
        self._battery.publish(topics.write_battery(make, battery, time_s))

    def _on_pose(self, msg: Any) -> None:
        try:
            pose = conversions.read_pose(msg)
        except InputError as error:
            self._bridge.poses.refuse(str(error))
        else:
            self._bridge.poses.receive(pose, 1e-9 * self.get_clock().now().nanoseconds, self.now())

    def _on_thrusters(self, shadow: bool, msg: Any) -> None:
        command = topics.read_thrusters(msg, self.vehicle)
        self._bridge.on_output(command.time_s, shadow)
        if self._level == "motors":
            self._bridge.on_command(command, self.now())

    def _on_rates(self, msg: Any) -> None:
        self._bridge.on_command(topics.read_rates(msg), self.now())

    async def _on_control(self, request: Any, response: Any) -> Any:
        reply = Future(executor=self.executor)
        (self._bridge.take if request.data else self._bridge.release)(reply.set_result)
        response.success, response.message = await reply
        if not response.success:
            self.get_logger().warning(f"control refused: {response.message}")
        return response

    def _report(self) -> None:
        bridge, log, now = self._bridge, self.get_logger(), time.monotonic()
        stage, cause = bridge.stage.value, bridge.cause
        trouble = bridge.trouble() if bridge.stage is Stage.SHADOW else ""
        changed = (stage, cause) != self._said[:2]
        if not changed and now - self._reported_s < _REPORT_PERIOD_S:
            return
        warning = bridge.warning()
        text = "; ".join(filter(None, [stage, cause, trouble and f"not ready: {trouble}", warning]))
        # A figure in the text may change with every report, which is no news.
        gist = "".join(filter(str.isalpha, trouble + warning))
        amiss = cause or trouble or warning
        if changed or gist != self._said[2]:
            if amiss:
                log.warning(text)
            else:
                log.info(text)
        self._said, self._reported_s = (stage, cause, gist), now
        values = {"stage": stage, "cause": cause, "not_ready": trouble, "warning": warning}
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if amiss else DiagnosticStatus.OK,
            name=self.get_fully_qualified_name(),
            message=text,
            hardware_id=self.vehicle.name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
