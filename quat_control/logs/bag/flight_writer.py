"""Record a controller's flight as a bag, with no ROS."""

from __future__ import annotations

from contextlib import ExitStack
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quat_control.logs.bag.writer import BagWriter
from quat_control.logs.journal import JournalWriter
from quat_control.messages import cdr, conversions
from quat_control.state import Event, Fix, ImuSample, Output, Reply, Request

if TYPE_CHECKING:
    from quat_control.control import Dispatcher

_PERIODS_S = {"status": 0.02, "journal": 0.05, "diagnostics": 1.0}
_LAST_STAMP_S = 2.0**31 - 1.0


class FlightBag:
    """A listener that writes the controller's topics as the recorder node would hear them.

    Use it in a `with` block: the bag is then complete however the flight ends. It replaces a bag
    that is already at `path`, and nothing else, but not if the block ends in an exception.
    """

    def __init__(self, path: str | Path, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._journal = JournalWriter(dispatcher)
        self._bag = BagWriter(path, replace=True)
        self._time_s: float | None = None
        self._early: list[Event] = []
        self._written_s = dict.fromkeys(_PERIODS_S, -inf)

    def __enter__(self) -> FlightBag:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure and self._bag.draft:
            self._bag.discard()
        else:
            self.close()

    def __call__(self, event: Event, result: Output | Reply | None) -> None:
        self._journal(event, result)
        if isinstance(event, ImuSample | Fix) and not 0.0 <= event.time_s < _LAST_STAMP_S:
            return  # No header can hold this stamp. The journal has it.
        if isinstance(event, ImuSample):
            self._time_s = event.time_s
        self._early.append(event)
        if self._time_s is None:  # Until the first sample there is no clock to write by.
            return
        for waiting in self._early:
            for topic, msg in conversions.write_event(cdr.make, waiting, self._time_s):
                self._write(topic, msg)
        self._early.clear()
        if isinstance(result, Output) and result.fresh:
            self._write("thrusters", conversions.write_thrusters(cdr.make, result))
            if self._due("status", self._time_s):
                self._write("controller/setpoint", conversions.write_setpoint(cdr.make, result))
                self._write(
                    "controller/disturbance", conversions.write_disturbance(cdr.make, result)
                )
        elif event in (Request("disarm"), Request("kill")):
            stopped = self._dispatcher.autopilot.stopped()
            self._write("thrusters", conversions.write_thrusters(cdr.make, stopped))
        if self._due("diagnostics", self._time_s):
            self._write("/diagnostics", self._diagnostics(self._time_s))
        if self._due("journal", self._time_s):
            self._flush()

    def mark_gap(self) -> None:
        """Note that the dispatcher's state has been set by something other than an event."""
        self._flush()
        self._journal.restart()

    def close(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._bag.discard)  # If it could not be finished.
            stack.callback(self._bag.close)
            self._flush()

    def _due(self, name: str, time_s: float) -> bool:
        due = abs(time_s - self._written_s[name]) >= _PERIODS_S[name] - 1e-6
        if due:
            self._written_s[name] = time_s
        return due

    def _flush(self) -> None:
        if (chunk := self._journal.flush()) is not None:
            msg = cdr.make(conversions.TYPES["controller/journal"])
            msg.data = chunk
            self._write("controller/journal", msg)

    def _write(self, topic: str, msg: Any) -> None:
        time_ns = round((self._time_s or 0.0) * 1e9)
        self._bag.write(
            "/" + topic.lstrip("/"), conversions.TYPES[topic], time_ns, cdr.serialize(msg)
        )

    def _diagnostics(self, time_s: float) -> Any:
        autopilot = self._dispatcher.autopilot
        status = cdr.make("diagnostic_msgs/msg/DiagnosticStatus")
        status.name, status.hardware_id = "controller", self._dispatcher.vehicle.name
        forced, health = autopilot.supervisor.forced, autopilot.estimator.rotor_monitor.health
        conversions.set_level(status, autopilot.mode, forced, bool(autopilot.faults))
        status.message = "; ".join(autopilot.faults) or autopilot.mode.value
        for key, value in {
            "mode": autopilot.mode.value,
            "faults": "; ".join(autopilot.faults),
            **{f"health: rotor_{rotor}": f"{share:.2f}" for rotor, share in enumerate(health)},
            "dropped": sum(autopilot.dropped.values()),
        }.items():
            pair = cdr.make("diagnostic_msgs/msg/KeyValue")
            pair.key, pair.value = key, str(value)
            status.values.append(pair)
        msg = cdr.make(conversions.TYPES["/diagnostics"])
        conversions.set_stamp(msg.header.stamp, time_s)
        msg.status = [status]
        return msg
