"""Take a subscription's messages with no executor, which would cost more than the messages do.

That needs a private part of rclpy, which any release may change. A node asks `can_poll` at
start-up, and leaves its subscriptions to rclpy's own executor if the answer is no.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Empty

_TAKE = "take_message"


def can_poll(node: Node) -> bool:
    """Try `take` on a subscription made for it, and warn if it does not work."""
    subscription = node.create_subscription(Empty, "~/_probe", lambda _: None, 1)
    try:
        take(subscription)
    except Exception as error:  # A private part that has changed may raise anything.
        node.get_logger().warning(
            "using rclpy's own executor, which is slower: this rclpy lacks what polling needs "
            f"({type(error).__name__}: {' '.join(str(error).split())})"
        )
        return False
    finally:
        node.destroy_subscription(subscription)
    return True


def take(subscription: Any) -> bool:
    """Give the oldest waiting message to the subscription's callback. Say whether there was one."""
    with subscription.handle:
        taken = getattr(subscription.handle, _TAKE)(subscription.msg_type, subscription.raw)
    if taken is not None:
        subscription.callback(taken[0])
    return taken is not None


def take_by_executor(executor: Any, count: Callable[[], int]) -> bool:
    """The same for any subscription of an executor. `count` says how many have been heard."""
    before = count()
    for _ in range(2):  # With no timeout, every other turn may only find that the last is over.
        executor.spin_once(timeout_sec=0.0)
        if count() != before:
            return True
    return False
