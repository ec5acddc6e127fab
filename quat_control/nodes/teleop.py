"""The teleop node: fly from a joystick, or from `cmd_vel`."""

from __future__ import annotations

import sys
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import Joy

from quat_control.errors import InputError
from quat_control.messages.conversions import xyz
from quat_control.mission.pilot import Pilot, TeleopParams
from quat_control.nodes.support.commander import Commander
from quat_control.nodes.support.parameters import LiveSettings
from quat_control.nodes.support.runtime import QuatNode, best_effort, run

_TICK_S = 0.05
_WARNING_PERIOD_S = 5.0


class TeleopNode(QuatNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("teleop", **options)
        self._settings = LiveSettings(self, TeleopParams())
        self._params = self._settings.initial
        self._pilot = Pilot(self._params.teleop)
        self._commander = Commander(
            self, ("command_velocity", "command_trajectory"), ("arm", "takeoff", "land")
        )
        self.create_subscription(Joy, "joy", self._on_joy, best_effort(5))
        self.create_subscription(Twist, "cmd_vel", self._on_twist, best_effort(1))
        self.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def close(self) -> None:
        self._pilot.let_go()
        while self._send():
            time.sleep(_TICK_S)

    def _on_joy(self, msg: Any) -> None:
        try:
            for action in self._pilot.hear_joy(msg.axes, msg.buttons, time.monotonic()):
                self._request(action)
        except InputError as error:
            self._warn(str(error))
        self._send()

    def _on_twist(self, msg: Any) -> None:
        try:
            self._pilot.hear_twist(xyz(msg.linear), msg.angular.z, time.monotonic())
        except InputError as error:
            self._warn(str(error))
        self._send()

    def _tick(self) -> None:
        if self._settings.touched:
            self._params = self._params.updated(self._settings.changes())
            self._pilot.params = self._params.teleop
        self._send()

    def _send(self) -> bool:
        command = self._pilot.command(time.monotonic())
        if command is not None:
            self._commander.publish(command)
        return command is not None

    def _request(self, action: str) -> None:
        if future := self._commander.call(action):
            future.add_done_callback(partial(self._on_reply, action))
        else:
            self.get_logger().warning(f"{action}: no controller is in {self.get_namespace()}")

    def _on_reply(self, action: str, future: Any) -> None:
        reply = future.result()
        if not reply.success:
            self.get_logger().warning(f"{action} refused: {reply.message}")
            return
        self.get_logger().info(reply.message)
        if action != "arm":
            self._pilot.stand_by()

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text, throttle_duration_sec=_WARNING_PERIOD_S)


def main(args: list[str] | None = None) -> int:
    return run(TeleopNode, args)


if __name__ == "__main__":
    sys.exit(main())
