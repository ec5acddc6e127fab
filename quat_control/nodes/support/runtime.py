"""What every node shares: start-up, signals, shutdown, QoS and message classes."""

from __future__ import annotations

import gc
import importlib
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from quat_control.errors import InputError
from quat_control.messages.conversions import TYPES


def best_effort(depth: int) -> QoSProfile:
    """For subscriptions: this hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


@cache
def message_class(type_name: str) -> Any:
    package, kind, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.{kind}"), name)


def make(type_name: str) -> Any:
    """The `conversions.Make` of rclpy."""
    return message_class(type_name)()


def topic_class(topic: str) -> Any:
    return message_class(TYPES[topic])


class QuatNode(Node):
    """A node that can end its own process, and has a last word when the process ends."""

    exit_status: int | None = None
    """Set this to end the process."""

    def make_executor(self) -> Any:
        """Return what spins this node when it has a process to itself."""
        return rclpy_executor(self)

    def prepare_process(self) -> None:
        """Called once before spinning, when the node has a process to itself."""

    def close(self) -> None:
        """Called once at the end, while the node can still publish."""

    def setting(self, name: str, default: Any, doc: str) -> Any:
        """Declare a parameter that is read once, at start-up, and return its value."""
        descriptor = ParameterDescriptor(description=doc, read_only=True, dynamic_typing=True)
        value = self.declare_parameter(name, default, descriptor).value
        if isinstance(default, float) and type(value) is int:
            return float(value)
        if type(value) is not type(default):
            raise InputError(f"{name} is {value!r}; expected a value like {default!r}")
        return value


def catch_signals() -> threading.Event:
    """Turn SIGINT and SIGTERM, however many, into a flag.

    rclpy's own handlers shut the context down, after which no node could publish zero thrust.
    """
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def rclpy_executor(node: Node) -> Any:
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    return executor


def run(
    build: Callable[[], QuatNode],
    args: list[str] | None = None,
) -> int:
    """Spin one node until a signal comes or the node ends itself. Return the exit status."""
    stop = catch_signals()
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rcl's errors share no narrower base across releases.
        print(f"error: bad ROS arguments: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    try:
        node = build()
        try:
            executor = node.make_executor()
            gc.collect()
            gc.freeze()  # Or each full collection walks all that was imported, for tens of ms.
            node.prepare_process()
            while not stop.is_set() and node.exit_status is None:
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.close()
            node.destroy_node()
        return node.exit_status or 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits, and `ros2 launch` may signal again.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
