"""What the controller says about itself: `/diagnostics`, and a log line for each change."""

from __future__ import annotations

import inspect
import sys
import time
from collections import Counter
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from quat_control import native
from quat_control.control import Dispatcher
from quat_control.messages.conversions import set_level
from quat_control.nodes.support.frame_watch import FrameWatch
from quat_control.state import Mode, Output

_PERIOD_S = 1.0
_FIRST_WARNING_S, _NEXT_WARNING_S = 3.0, 30.0


class Health:
    def __init__(self, node: Node, dispatcher: Dispatcher, imu_topic: str) -> None:
        self._node, self._dispatcher, self._imu_topic = node, dispatcher, imu_topic
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.refused: Counter[str] = Counter()
        """Messages that never reached the controller, by topic."""
        self.frames = FrameWatch()
        self._form = native.form()
        self._mismatch = ""
        self._mismatched_topics: set[str] = set()
        self._raised: tuple[str, ...] = ()  # The faults of every step since the last tick.
        self.steps = 0
        self._saturated = self._steps_before = self._dropped_before = self._jumps = 0
        self._busy_s = self._slowest_s = 0.0
        self._said: set[str] = set()
        self._state: tuple[Mode, tuple[str, ...]] = (Mode.DISARMED, ())
        self._reported_s = time.monotonic()
        self._warning_due_s = self._reported_s + _FIRST_WARNING_S
        # rclpy looks up each log call's caller this way. The first look-up indexes every module,
        # for tens of ms, so it must not come in flight.
        inspect.getframeinfo(sys._getframe())

    def stepped(self, seconds: float, output: Output) -> None:
        self.steps += 1
        self._saturated += output.saturated
        if output.faults:
            self._raised = tuple(dict.fromkeys(self._raised + output.faults))
        self._busy_s += seconds
        if seconds > self._slowest_s:
            self._slowest_s = seconds

    def refuse(self, topic: str, cause: str) -> None:
        self.refused[topic] += 1
        if self.refused[topic] == 1:
            self._node.get_logger().warning(f"dropped a message on {topic}: {cause}")

    def tick(self) -> None:
        autopilot, log, now = self._dispatcher.autopilot, self._node.get_logger(), time.monotonic()
        if not self.steps and now > self._warning_due_s:
            self._warning_due_s = now + _NEXT_WARNING_S
            log.warning(f"waiting for sensor_msgs/Imu on {self._imu_topic}")
        for cause in autopilot.dropped.keys() - self._said:
            self._said.add(cause)
            log.warning(f"dropped input: {cause} (/diagnostics keeps count)")
        if autopilot.clock_jumps != self._jumps:
            self._jumps = autopilot.clock_jumps
            log.warning("the IMU's clock jumped; the observers were reset")
        # A fault that came and went between two ticks is still told, once.
        untold = [fault for fault in self._raised if fault not in self._state[1]]
        self._raised = ()
        mode, faults = state = autopilot.mode, tuple(dict.fromkeys([*autopilot.faults, *untold]))
        changed, self._state = state != self._state, state
        if changed and faults:
            log.warning(f"mode {mode.value}: {', '.join(faults)}")
        elif changed:
            log.info(f"mode {mode.value}")
        changed |= self._check_frames(mode)
        if changed or now - self._reported_s >= _PERIOD_S:
            self._publisher.publish(self._report(mode, faults, now))

    def _check_frames(self, mode: Mode) -> bool:
        """Warn of a mismatch once for each topic. Say whether one has begun or ended."""
        before, self._mismatch = self._mismatch, self.frames.check(mode)
        if self._mismatch and self.frames.topic not in self._mismatched_topics:
            self._mismatched_topics.add(self.frames.topic)
            self._node.get_logger().warning(f"{self._mismatch}; it is obeyed as if they were one")
        return self._mismatch != before

    def _report(self, mode: Mode, faults: tuple[str, ...], now: float) -> Any:
        dropped = self._dispatcher.autopilot.dropped + Counter(
            {f"unusable message on {topic}": count for topic, count in self.refused.items()}
        )
        steps = self.steps - self._steps_before
        health = self._dispatcher.autopilot.estimator.rotor_monitor.health
        values = {
            "mode": mode.value,
            "faults": ", ".join(faults),
            "frame_mismatch": self._mismatch,
            "form": self._form,
            "rate_hz": f"{steps / (now - self._reported_s):.1f}",
            "latency_mean_ms": f"{1e3 * self._busy_s / max(steps, 1):.3f}",
            "latency_max_ms": f"{1e3 * self._slowest_s:.3f}",
            "saturated_fraction": f"{self._saturated / max(steps, 1):.3f}",
            **{f"health: rotor_{rotor}": f"{share:.2f}" for rotor, share in enumerate(health)},
            "dropped": str(dropped.total()),
            **{f"dropped: {cause}": str(count) for cause, count in sorted(dropped.items())},
        }
        notes = list(faults)
        if self._mismatch:
            notes.append(self._mismatch)
        if not self.steps:
            notes.append(f"waiting for {self._imu_topic}")
        if dropped.total() > self._dropped_before:
            notes.append("input is being dropped")
        status = DiagnosticStatus(
            name=self._node.get_fully_qualified_name(),
            message="; ".join([mode.value, *notes]),
            hardware_id=self._dispatcher.vehicle.name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        set_level(status, mode, self._dispatcher.autopilot.supervisor.forced, bool(notes))
        self._steps_before, self._dropped_before = self.steps, dropped.total()
        self._saturated, self._busy_s, self._slowest_s, self._reported_s = 0, 0.0, 0.0, now
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        return report
