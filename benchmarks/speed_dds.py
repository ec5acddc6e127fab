"""The controller and a relay as two processes, fed in turn by a probe in this one."""

import gc
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from math import cos, sin
from pathlib import Path

import numpy as np
import rclpy
from rclpy.serialization import serialize_message
from std_srvs.srv import SetBool

from quat_control.messages import conversions
from quat_control.messages.cdr import stamp_ns, with_stamp
from quat_control.nodes.support.isolation import local_environment
from quat_control.nodes.support.runtime import best_effort, make, topic_class
from quat_control.nodes.support.wait_set_executor import WaitSetExecutor
from quat_control.rotations.floats import IDENTITY, ZERO, about_z
from quat_control.state import (
    GRAVITY_M_S2,
    MAX_WAYPOINTS,
    Fix,
    ImuSample,
    PoseSetpoint,
    Trajectory,
    Waypoint,
)

RATE_HZ = 1000
_PERIOD_NS = 10**9 // RATE_HZ
_SAMPLES_PER_FIX = 20
_PLACE = (0.0, 0.0, 2.0)
_PATIENCE_S = 60.0
_DOMAIN = "214"
_POINT_BYTES = 176
_LONG_POINTS = 10_001  # 100 s at 100 Hz.


def encoded(event):
    [(_, msg)] = conversions.write_event(make, event, 0.0)
    return serialize_message(msg)


def trajectory(count):
    """Every field filled with full-length numbers, but too small a move to need a plant."""

    def point(index):
        a, b = 1e-6 * sin(0.01 * index), 1e-6 * cos(0.01 * index)
        return Waypoint(0.01 * index, (a, b, _PLACE[2] + a), about_z(a), (b, -a, b), (-a, -b, -a))

    return encoded(Trajectory(tuple(map(point, range(count)))))


def blank_trajectory(count):
    """As long as one of this many points, for a node that must refuse it without reading them."""
    return trajectory(0)[:-4] + count.to_bytes(4, "little") + bytes(_POINT_BYTES * count)


class Side:
    """One node under test. `sent_s` and `heard_s` hold the times of a run's samples."""

    def __init__(self, node, name, process):
        self.process = process
        self.imu = node.create_publisher(
            topic_class("imu/data"), f"{name}/imu/data", best_effort(5)
        )
        node.create_subscription(
            topic_class("thrusters"), f"{name}/thrusters", self._hear, best_effort(100), raw=True
        )
        self.begin(0, 0)

    def begin(self, first, count):
        self._first = first
        self.sent_s, self.heard_s = np.full(count, np.nan), np.full(count, np.nan)

    def _hear(self, data):
        now = time.perf_counter()
        index = stamp_ns(data) // _PERIOD_NS - self._first
        if 0 <= index < len(self.heard_s) and np.isnan(self.heard_s[index]):
            self.heard_s[index] = now

    @property
    def latencies_s(self):
        return (self.heard_s - self.sent_s)[np.isfinite(self.heard_s)]

    @property
    def longest_gap_s(self):
        """Between two commands; the start and the end of the run count as commands."""
        heard = self.heard_s[np.isfinite(self.heard_s)]
        return np.diff(np.sort([self.sent_s[0], *heard, self.sent_s[-1]])).max()

    @property
    def memory_mb(self):
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


class Rig:
    def __init__(self, node, ours, relay):
        self._node, self._next = node, 100 * RATE_HZ
        self.ours, self.relay = Side(node, "ours", ours), Side(node, "relay", relay)
        self._odom, self._pose, self.trajectory = (
            node.create_publisher(topic_class(topic), f"ours/{topic}", 10)
            for topic in ("odom", "command_pose", "command_trajectory")
        )
        self._sample = encoded(ImuSample(0.0, IDENTITY, ZERO, (0.0, 0.0, GRAVITY_M_S2)))
        self._fix = encoded(Fix(0.0, _PLACE, ZERO, IDENTITY))
        self._modes, self.journal_bytes = [], 0
        node.create_subscription(topic_class("/diagnostics"), "/diagnostics", self._on_report, 10)
        self._arm = node.create_client(SetBool, "ours/arm")
        self._executor = WaitSetExecutor(node)

    def _on_report(self, report):
        for status in report.status:
            if status.name.startswith(self._node.get_namespace() + "/"):
                self._modes += [item.value for item in status.values if item.key == "mode"]

    def take_off(self):
        self._until(lambda: all(len(side.latencies_s) for side in (self.ours, self.relay)))
        self._until(
            lambda: self._arm.service_is_ready() and self.trajectory.get_subscription_count()
        )
        self._arm.call_async(SetBool.Request(data=True))
        hold = encoded(PoseSetpoint(_PLACE, IDENTITY))
        self._until(lambda: self._pose.publish(hold) or self._modes[-1:] == ["position"])
        self._modes = ["position"]

    def listen_to_journal(self):
        def count(data):
            self.journal_bytes += len(data)

        kind = topic_class("controller/journal")
        self._node.create_subscription(kind, "ours/controller/journal", count, 200, raw=True)
        self._until(lambda: self.journal_bytes)

    def check(self):
        if set(self._modes) != {"position"}:
            raise RuntimeError(f"the controller left position mode: {sorted(set(self._modes))}")

    def run(self, seconds, early=None):
        """Feed both nodes at RATE_HZ, half a period apart. Call `early` after ten samples."""
        count, first = round(seconds * RATE_HZ), self._next
        self._next += count
        for side in (self.ours, self.relay):
            if side.process.poll() is not None:
                raise RuntimeError(f"{' '.join(side.process.args)} has ended")
            side.begin(first, count)
        due = time.perf_counter()
        for index in range(count):
            stamp = (first + index) * _PERIOD_NS
            sample = with_stamp(self._sample, stamp)
            for side in (self.ours, self.relay):
                if side is self.ours and index % _SAMPLES_PER_FIX == 0:
                    self._odom.publish(with_stamp(self._fix, stamp))
                side.sent_s[index] = now = time.perf_counter()
                side.imu.publish(sample)
                # A probe that was held up sends no burst, which no sensor would.
                due = max(due + 0.5 / RATE_HZ, now + 0.25 / RATE_HZ)
                self._spin_until(due)
            if early and index == 10:
                early()
        end = due + 0.05
        while time.perf_counter() < end and np.isnan(
            self.ours.heard_s[-1] + self.relay.heard_s[-1]
        ):
            self._executor.spin_once(0.001)

    def _spin_until(self, due):
        self._executor.spin_once(max(due - time.perf_counter(), 0.0))
        while (left := due - time.perf_counter()) > 0.0:
            self._executor.spin_once(left)

    def _until(self, condition):
        end = time.monotonic() + _PATIENCE_S
        while not condition():
            if time.monotonic() > end:
                raise RuntimeError("the nodes did not become ready")
            self.run(0.1)


@contextmanager
def flying(priority=0, core=-1):
    """Yield a rig whose controller is armed in position mode, where no real vehicle can hear.

    Both nodes get the real-time priority and the core.
    """
    local = {**local_environment(os.environ), "ROS_DOMAIN_ID": _DOMAIN}
    os.environ.clear()
    os.environ.update(local)
    space = f"/bench_{os.getpid()}"
    both = "-p", f"realtime_priority:={priority}", "-p", f"cpu_core:={core}", "--log-level", "warn"
    with ExitStack() as stack:

        def start(name, *command):
            process = subprocess.Popen(
                [sys.executable, *command, "-r", f"__ns:={space}/{name}", *both],
                stdout=sys.stderr,
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        # The timeout is long so that a probe that the machine holds up does not end the flight.
        # No plant answers the thrust, so the estimate of what hovering takes is free to wander.
        patient = ("-p", "safety.imu_timeout_s:=5.0", "-p", "safety.max_hover_thrust:=2.0")
        ours = start("ours", "-m", "quat_control.nodes.controller", "--ros-args", *patient)
        relay = start("relay", str(Path(__file__).with_name("speed_relay.py")), "--ros-args")
        context = rclpy.Context()
        context.init(args=[])
        stack.callback(context.try_shutdown)
        node = rclpy.create_node("probe", namespace=space, context=context)
        stack.callback(node.destroy_node)
        rig = Rig(node, ours, relay)
        gc.collect()
        gc.freeze()  # A pause of the probe's would pass for a gap of both nodes.
        rig.take_off()
        yield rig
        rig.check()


def endurance(rig, seconds):
    """Return, for each side: every latency, and the longest gap and the memory of each tenth."""
    sides = (rig.ours, rig.relay)
    latencies, gaps, memory = ([], []), ([], []), ([], [])
    for _ in range(10):
        rig.run(seconds / 10)
        for side, times, longest, sizes in zip(sides, latencies, gaps, memory, strict=True):
            times.append(side.latencies_s)
            longest.append(side.longest_gap_s)
            sizes.append(side.memory_mb)
    return [np.concatenate(times) for times in latencies], gaps, memory


def stall_messages():
    """Make these before the flight. In the seconds that it takes, the IMU would be lost."""
    return trajectory(_LONG_POINTS), blank_trajectory(MAX_WAYPOINTS + 500)


def stalls(rig, messages, trials, window_s):
    """Yield each case's name, and each trial's longest gap for the controller and the relay."""

    def gaps(data, seconds):
        found = []
        for _ in range(trials):
            rig.run(seconds, data and partial(rig.trajectory.publish, data))
            found.append((rig.ours.longest_gap_s, rig.relay.longest_gap_s))
        return np.array(found)

    long, too_long = messages
    yield "Nothing", gaps(None, window_s)
    yield f"A trajectory of {_LONG_POINTS} points", gaps(long, window_s)
    yield (
        f"One of {MAX_WAYPOINTS + 500} points, refused",
        gaps(too_long, window_s),
    )
    rig.listen_to_journal()
    yield "The journal is heard, and a keyframe holds the trajectory", gaps(None, 12 * window_s)
    yield f"The journal is heard, and {_LONG_POINTS} points arrive", gaps(long, window_s)
