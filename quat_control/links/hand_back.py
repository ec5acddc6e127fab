"""Leaving the autopilot in a mode of its own, once our commands have ended."""

from __future__ import annotations

from quat_control.links.link import DISARM, AutopilotLink, Order
from quat_control.links.steps import Clock, Refused, Steps
from quat_control.links.watch import Watch

_REPEAT_S, _TRIES = 0.05, 20  # Of an order that is not answered. Neither link resends one.


def hand_back(
    link: AutopilotLink, watch: Watch, clock: Clock, land: bool, patience_s: float = 0.0
) -> Steps:
    """Ask the autopilot to hold its place, or else to `land` and disarm.

    Whatever the pilot has chosen stays: nothing is asked unless it is known to be armed, and in
    the mode that we asked for. If such a request is still under way, wait `patience_s` for that.
    """
    if patience_s and not link.obeys_us:
        yield from clock.pause(patience_s, lambda: link.obeys_us)
    yield from _until_mode_is_known(link, watch, clock)
    orders = link.hold_orders
    if land:
        orders = (DISARM, link.land_order) if link.landed else (link.land_order,)
    for order in orders:
        yield from _insist(link, watch, clock, order)
        if link.answers.get(order.command) or not link.obeys_us:
            return
    raise Refused("it would not change mode, so the pilot must")


def _insist(link: AutopilotLink, watch: Watch, clock: Clock, order: Order) -> Steps:
    link.answers.pop(order.command, None)
    for _ in range(_TRIES):
        if order.command in link.answers or not link.obeys_us:
            return
        link.ask(order)
        yield from clock.pause(_REPEAT_S, lambda: order.command in link.answers)
        yield from _until_mode_is_known(link, watch, clock)


def _until_mode_is_known(link: AutopilotLink, watch: Watch, clock: Clock) -> Steps:
    """However long that takes: ArduCopter never leaves Guided mode by itself."""
    if watch.lost_link():
        lost_s = clock.now
        while link.status_s <= lost_s:
            yield
