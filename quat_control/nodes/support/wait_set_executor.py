"""A lean executor for one node, and the fallback to rclpy's own.

rclpy's executor builds a new wait set, a task and a coroutine for every message, which takes
longer than a control step. This one keeps one wait set and calls subscriptions and timers directly.
For that it uses private parts of rclpy, which any release may change, so `executor_for` tries them
all before the first sample.

The middleware spends some microseconds on each entity at each wait, and most of a controller's
are idle. So while messages come thick and fast, it waits only on the topics that have had one, and
looks at the rest now and then.
"""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Empty

from quat_control.nodes.support.runtime import rclpy_executor

_EVENTS_PERIOD_S = 0.5
_BUSY_S = 0.0025  # Messages come thick and fast while they are closer together than this.
_LONGEST_UNHEARD_S = 0.01  # The most by which a timer, a service or a first message is put off.
_AGAIN_S = 0.0006  # After a timer or a service, since either may be due again so soon.


def executor_for(node: Node, *, use_rclpy: bool = False) -> Any:
    """Return the wait-set executor if it can work with this rclpy, and otherwise rclpy's own."""
    if use_rclpy:
        node.get_logger().info("using rclpy's own executor, as asked")
        return rclpy_executor(node)
    try:
        _probe(node)
    except Exception as error:  # A private part that has changed may raise anything.
        node.get_logger().warning(
            "using rclpy's own executor, which is slower: this rclpy lacks what the wait-set "
            f"executor needs ({type(error).__name__}: {' '.join(str(error).split())})"
        )
        return rclpy_executor(node)
    return WaitSetExecutor(node)


def _probe(node: Node) -> None:
    """Make each private call once, on entities made for it, so that no real message is taken."""
    subscription = node.create_subscription(Empty, "~/_probe", lambda _: None, 1)
    timer = node.create_timer(1.0, lambda: None)
    try:
        _WaitSet(node, node.subscriptions, node.timers, node.services).wait(0.0)
        _deliver(subscription)
        _fire(timer)
    finally:
        node.destroy_subscription(subscription)
        node.destroy_timer(timer)


def _deliver(subscription: Any) -> None:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken is not None:
        subscription.callback(taken[0])


def _fire(timer: Any) -> None:
    timer.handle.call_timer()
    timer.callback()


class _WaitSet:
    """Some of the entities that a node has at one time."""

    def __init__(
        self,
        node: Node,
        subscriptions: Iterable[Any],
        timers: Iterable[Any] = (),
        services: Iterable[Any] = (),
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._subscriptions = {item.handle.pointer: item for item in subscriptions}
        self._timers = {item.handle.pointer: item for item in timers}
        self._services = services = list(services)
        self._set = waiting = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, len(self._timers), 0, len(services), 0, node.context.handle
        )
        self._handles: list[tuple[Any, Any]] = [
            *((waiting.add_subscription, item.handle) for item in self._subscriptions.values()),
            *((waiting.add_timer, item.handle) for item in self._timers.values()),
            *((waiting.add_service, item.handle) for item in services),
        ]

    def wait(self, timeout_s: float) -> tuple[list[Any], list[Any], bool]:
        """Return the subscriptions and the timers that are ready, and whether a service is."""
        waiting, subscriptions, timers = self._set, self._subscriptions, self._timers
        waiting.clear_entities()
        for add, handle in self._handles:
            add(handle)
        waiting.wait(int(timeout_s * 1e9))
        ready = waiting.get_ready_entities
        return (
            [subscriptions[key] for key in ready("subscription") if key in subscriptions],
            [timers[key] for key in ready("timer") if key in timers] if timers else [],
            bool(self._services) and any(ready("service")),
        )


class WaitSetExecutor:
    """For a node with plain callbacks, no clients, and no thread that destroys its entities."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # Services and QoS events are rare, and are left to an ordinary executor.
        self._executor = rclpy_executor(node)
        self._heard: set[Any] = set()  # The subscriptions that have ever had a message.
        self._message_s = self._busy_until_s = self._all_due_s = self._gather_due_s = 0.0
        self._lively: _WaitSet | None = None
        self._gather()

    def spin_once(self, timeout_sec: float) -> None:
        """Wait, then run each callback that is ready, subscriptions in the order they were made."""
        began_s = time.monotonic()
        lively = self._lively if began_s < self._busy_until_s else None
        if lively and began_s < self._all_due_s:
            ready, saw_all = lively.wait(min(timeout_sec, self._all_due_s - began_s)), False
        else:
            ready, saw_all = self._all.wait(0.0 if lively else timeout_sec), True
        woken_s = time.monotonic()
        subscriptions, timers, service_called = ready
        for subscription in subscriptions:
            _deliver(subscription)
        for timer in timers:
            if timer.is_ready():  # An earlier callback may have cancelled it.
                _fire(timer)

        if saw_all:
            pause_s = _AGAIN_S if timers or service_called else _LONGEST_UNHEARD_S
            self._all_due_s = woken_s + pause_s
        if subscriptions:
            self._note_messages(subscriptions, woken_s)
        if service_called or woken_s >= self._gather_due_s:
            self._executor.spin_once(timeout_sec=0.0)
            self._gather()  # Setting `use_sim_time` makes or destroys a subscription.

    def _note_messages(self, subscriptions: list[Any], now_s: float) -> None:
        if now_s - self._message_s < _BUSY_S:
            self._busy_until_s = now_s + _BUSY_S
        self._message_s = now_s
        if not self._heard.issuperset(subscriptions):
            self._heard.update(subscriptions)
            self._lively = self._wait_set_of_the_heard()

    def _gather(self) -> None:
        node = self._node
        self._all = _WaitSet(node, node.subscriptions, node.timers, node.services)
        self._lively = self._wait_set_of_the_heard()
        self._gather_due_s = time.monotonic() + _EVENTS_PERIOD_S

    def _wait_set_of_the_heard(self) -> _WaitSet | None:
        heard = [item for item in self._node.subscriptions if item in self._heard]
        return _WaitSet(self._node, heard) if heard else None
