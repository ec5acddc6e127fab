"""Gazebo's end of a pipe: it starts the server and steps it through gz-transport.

This runs as a script on whichever Python has Gazebo's bindings, so it imports nothing of ours.
Each line of JSON on stdin gets one on stdout. The first is the set-up, and the rest are orders:
see `server.Server`. When stdin closes, however its owner ended, it takes Gazebo down with it.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

_BINDINGS = (("gz.transport13", "gz.msgs10"), ("gz.transport14", "gz.msgs11"))
_MODULES = {"EntityWrench": "entity_wrench", "WorldControl": "world_control"}
_PATIENCE_S = 60.0
_REPLY_MS = 1000
_DISCOVERY_S = 0.2  # For the sensors to answer a step, before another is tried.
_POLL_S = 0.05


def bindings() -> tuple[str, str]:
    return next(pair for pair in _BINDINGS if all(map(find_spec, pair)))


def message_class(name: str) -> Any:
    return getattr(import_module(f"{bindings()[1]}.{_MODULES.get(name, name.lower())}_pb2"), name)


class Stepper:
    """Starts Gazebo, and carries out one order at a time."""

    def __init__(self, setup: dict[str, Any]) -> None:
        self._server, *_ = [
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)
            for command in setup["commands"]
        ]
        self._node = node = import_module(bindings()[0]).Node()
        self._world, self._step_s = f"/world/{setup['world']}", setup["step_s"]
        self._control, self._boolean = message_class("WorldControl"), message_class("Boolean")
        self._inputs = {
            topic: (node.advertise(topic, message_class(kind)), message_class(kind))
            for topic, kind in setup["inputs"].items()
        }
        self._wait(lambda: f"{self._world}/control" in node.service_list())
        self._wait(lambda: self._call("control", self._control(pause=True), _REPLY_MS))
        self._wait(lambda: all(out.has_connections() for out, _ in self._inputs.values()))

        self._news = threading.Event()
        self._latest: dict[str, Any] = {}
        for kind, topic in setup["outputs"].items():
            node.subscribe(message_class(kind), topic, self._keeper(kind))
        self._time_s = 0.0
        self._wait(self._both_heard)

    def obey(self, order: dict[str, Any]) -> list[Any]:
        for topic, fields in order["publish"].items():
            publisher, kind = self._inputs[topic]
            publisher.publish(kind(**fields))
            # Topics and services travel apart, so the step could overtake the message. The server
            # takes one of each in turn, and so has the message once it has answered this.
            self._call("control", self._control(pause=True), _REPLY_MS)
        if order["pose"]:
            pose = message_class("Pose")(**order["pose"])
            self._wait(lambda: self._call("set_pose", pose, _REPLY_MS))
        self._step(order["steps"])
        self._wait(self._arrived, self._news)
        imu, odometry = self._latest["IMU"], self._latest["Odometry"]
        self._time_s, q = _stamp_s(imu), imu.orientation
        vectors = odometry.pose.position, imu.angular_velocity, imu.linear_acceleration
        return [(q.w, q.x, q.y, q.z), *((v.x, v.y, v.z) for v in vectors)]

    def _keeper(self, kind: str) -> Callable[[Any], None]:
        def keep(msg: Any) -> None:
            self._latest[kind] = msg
            if self._arrived():
                self._news.set()

        return keep

    def _both_heard(self) -> bool:
        """Sensors speak only when time moves, and only to those whom they have discovered."""
        self._news.clear()
        self._step(1)
        return self._news.wait(_DISCOVERY_S)

    def _step(self, count: int) -> None:
        self._time_s += count * self._step_s
        # The sensors' answer is the receipt. Waiting for the service's own can stall, since a
        # request holds the interpreter's lock, which the subscriptions need.
        self._call("control", self._control(pause=True, multi_step=count), 0)

    def _arrived(self) -> bool:
        stamps = [_stamp_s(msg) for msg in list(self._latest.values())]
        return len(stamps) == 2 and min(stamps) > self._time_s - 0.5 * self._step_s

    def _call(self, service: str, request: Any, timeout_ms: int) -> bool:
        name = f"{self._world}/{service}"
        return bool(self._node.request(name, request, type(request), self._boolean, timeout_ms)[0])

    def _wait(self, condition: Callable[[], bool], news: threading.Event | None = None) -> None:
        deadline, news = time.monotonic() + _PATIENCE_S, news or threading.Event()
        while not condition():
            if (status := self._server.poll()) is not None:
                raise RuntimeError(f"its server ended with status {status}")
            if time.monotonic() > deadline:
                raise RuntimeError(f"it gave no answer in {_PATIENCE_S:g} s")
            news.wait(_POLL_S)
            news.clear()


def _stamp_s(msg: Any) -> float:
    return float(msg.header.stamp.sec + 1e-9 * msg.header.stamp.nsec)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Gazebo's libraries print on stdout.
    try:
        stepper = Stepper(json.loads(sys.stdin.readline()))
        print("[]", file=answers, flush=True)
        for line in sys.stdin:
            print(json.dumps(stepper.obey(json.loads(line))), file=answers, flush=True)
    except Exception as error:  # Whatever it is, the owner must hear of it: as text.
        print(json.dumps(str(error)), file=answers, flush=True)
    finally:
        if os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)  # Gazebo has nothing to save.


if __name__ == "__main__":
    if sys.argv[1:] == ["--probe"]:
        print(*bindings())
    else:
        serve()
