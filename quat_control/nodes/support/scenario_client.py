"""Fly a scenario against a controller node, over its topics and services, on any plant."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from quat_control.messages import conversions
from quat_control.nodes.support.runtime import best_effort, make, topic_class
from quat_control.rotations.floats import Quat, as_rotation
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.scenario.driver import Cue, Driver
from quat_control.sim.scenario.judge import Judge
from quat_control.sim.scenario.scenario import Scenario
from quat_control.state import Reply, Request
from quat_control.vehicle import Vehicle

PATIENCE_S = 30.0  # Of wall time, for the controller to appear or to answer.


class ScenarioClient:
    """Sends a scenario's commands and judges the flight, from the node that owns the plant.

    The owner waits for `ready`, calls `begin`, and then gives `advance` each true sample until
    `judge.over`. Meanwhile it calls `watch` from a wall-clock timer. `params` are set on the
    controller before the flight; `disturb` applies a disturbance to the plant.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        vehicle: Vehicle,
        seed: int,
        params: Mapping[str, Any],
        disturb: Callable[[Disturbance], None],
    ) -> None:
        self.scenario, self._vehicle, self._disturb = scenario, vehicle, disturb
        self.driver, self.judge = Driver(scenario, vehicle), Judge(scenario, vehicle, seed)
        self._params = dict(params)
        self._publishers = {
            topic: node.create_publisher(topic_class(topic), topic, 10)
            for topic in conversions.TYPES
            if topic.startswith("command_")
        }
        self._clients = {
            "arm": node.create_client(SetBool, "arm"),
            **{
                name: node.create_client(Trigger, name)
                for name in ("takeoff", "land", "kill", "excite")
            },
            "params": node.create_client(
                SetParametersAtomically, "controller/set_parameters_atomically"
            ),
        }
        topic = "controller/setpoint"
        node.create_subscription(topic_class(topic), topic, self._on_setpoint, best_effort(1))
        self._controller = node.get_namespace().rstrip("/") + "/controller"
        node.create_subscription(
            DiagnosticArray, "/diagnostics", self._on_diagnostics, best_effort(10)
        )
        self._target: Quat | None = None
        self._cues: deque[Cue] = deque()
        self._epoch_s = self._time_s = 0.0
        self._heard_at = time.monotonic()
        self._call: tuple[str, float] | None = None  # The service, and when it was called.
        self.begun = False

    @property
    def busy(self) -> bool:
        """A service has yet to answer. A plant in lock step waits for it."""
        return self._call is not None

    def ready(self) -> bool:
        """Say whether the controller has been found and has taken the scenario's parameters."""
        if not all(client.service_is_ready() for client in self._clients.values()):
            return False
        if self._params:
            values = [
                Parameter(name, value=list(v) if isinstance(v, tuple) else v).to_parameter_msg()
                for name, v in self._params.items()
            ]
            self._params = {}
            self._ask("params", SetParametersAtomically.Request(parameters=values), self._on_params)
        heard = all(publisher.get_subscription_count() for publisher in self._publishers.values())
        return heard and not self.busy and not self.judge.over

    def begin(self, epoch_s: float) -> None:
        """Start the scenario's clock at this stamp of the IMU."""
        self._epoch_s, self.begun = epoch_s, True
        self.driver = Driver(self.scenario, self._vehicle, epoch_s)
        self.heard()

    def heard(self) -> None:
        """Note that a motor command has come."""
        if self.begun:
            self._heard_at = time.monotonic()

    def advance(self, truth: Truth, speeds_rad_s: Sequence[float]) -> None:
        """Take a sample, on the scenario's clock, and the latest rotor speeds commanded."""
        self._time_s = truth.time_s
        self._cues += self.driver.poll(truth)
        self.judge.add(truth, self.driver.reference, speeds_rad_s, self._target)
        self._pass_on()

    def watch(self) -> None:
        """Fail the flight if the controller has been silent for too long."""
        now = time.monotonic()
        if self._call and now - self._call[1] > PATIENCE_S:
            self.judge.fail(f"the service {self._call[0]} gave no answer in {PATIENCE_S:g} s")
        elif now - self._heard_at > PATIENCE_S:
            self.judge.fail(
                f"the controller stopped answering at {self._time_s:.2f} s"
                if self.begun
                else f"no controller was found in {PATIENCE_S:g} s; check namespace and domain"
            )

    def _pass_on(self) -> None:
        """Send what is due. Nothing overtakes a request."""
        while self._cues and not self.busy:
            cue = self._cues.popleft()
            if isinstance(cue, Disturbance):
                self._disturb(cue)
            elif isinstance(cue, Request):
                self._request(cue)
            else:
                for topic, msg in conversions.write_event(make, cue, self._epoch_s + self._time_s):
                    self._publishers[topic].publish(msg)

    def _request(self, request: Request) -> None:
        def on_reply(reply: Any) -> None:
            self.judge.answered(request, Reply(reply.success, reply.message))

        if request.action in ("arm", "disarm"):
            self._ask("arm", SetBool.Request(data=request.action == "arm"), on_reply)
        else:
            self._ask(request.action, Trigger.Request(), on_reply)

    def _ask(self, name: str, request: Any, on_reply: Callable[[Any], None]) -> None:
        def done(future: Any) -> None:
            self._call = None
            on_reply(future.result())
            self._pass_on()

        self._call = self._clients[name].srv_name, time.monotonic()
        self._clients[name].call_async(request).add_done_callback(done)

    def _on_params(self, reply: Any) -> None:
        if not reply.result.successful:
            self.judge.fail(f"the scenario's params were refused: {reply.result.reason}")

    def _on_diagnostics(self, msg: Any) -> None:
        for status in msg.status:
            if self.begun and status.name == self._controller:
                for entry in status.values:
                    if entry.key == "faults" and entry.value:
                        self.judge.raised(entry.value.split(", "))

    def _on_setpoint(self, msg: Any) -> None:
        self._target = as_rotation(conversions.wxyz(msg.pose.orientation))
