"""A lean way to spin one node.

rclpy's executor builds a new wait set, a task and a coroutine for every message, which takes
longer than a control step. This keeps one wait set and calls subscriptions and timers directly,
with the calls that rclpy's own executor makes in Humble, Jazzy and Kilted alike.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_EVENTS_PERIOD_S = 0.5


class Spinner:
    """For a node with plain callbacks, no clients, and no thread that destroys its entities."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # Services and QoS events are rare, and are left to an ordinary executor.
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._gather()

    def spin_once(self, timeout_sec: float) -> None:
        """Wait, then run each callback that is ready, subscriptions in the order they were made."""
        waiting = self._wait_set
        waiting.clear_entities()
        for add, handle in self._handles:
            add(handle)
        waiting.wait(int(timeout_sec * 1e9))
        for pointer in waiting.get_ready_entities("subscription"):
            if subscription := self._subscriptions.get(pointer):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is not None:
                    subscription.callback(taken[0])
        for pointer in waiting.get_ready_entities("timer"):
            timer = self._timers.get(pointer)
            if timer and timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
        if any(waiting.get_ready_entities("service")) or time.monotonic() >= self._due_s:
            self._executor.spin_once(timeout_sec=0.0)
            self._gather()  # Setting `use_sim_time` makes or destroys a subscription.

    def _gather(self) -> None:
        node = self._node
        self._subscriptions = {item.handle.pointer: item for item in node.subscriptions}
        self._timers = {item.handle.pointer: item for item in node.timers}
        services = list(node.services)
        self._wait_set = waiting = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, len(self._timers), 0, len(services), 0, node.context.handle
        )
        self._handles: list[tuple[Any, Any]] = [
            *((waiting.add_subscription, item.handle) for item in self._subscriptions.values()),
            *((waiting.add_timer, item.handle) for item in self._timers.values()),
            *((waiting.add_service, item.handle) for item in services),
        ]
        self._due_s = time.monotonic() + _EVENTS_PERIOD_S
