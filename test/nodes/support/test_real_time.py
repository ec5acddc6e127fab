"""The garbage collector, priority, pinning, and which form of the law runs."""

import gc
import os
import weakref

import pytest
from support.live import Imu, diagnostics

from quat_control import native

pytest.importorskip("rclpy", reason="needs ROS 2")
from quat_control.nodes.support.real_time import Collector, pin_to


class Cycle:
    def __init__(self):
        self.itself = self


def test_cycles_are_freed_when_it_is_called_and_at_no_other_time():
    collector = Collector()
    collector.take_charge()
    try:
        cycles = [weakref.ref(Cycle()) for _ in range(5000)]
        assert all(cycle() for cycle in cycles)
        collector.collect_young()
        assert not any(cycle() for cycle in cycles)
    finally:
        gc.enable()


def test_the_loop_is_pinned_and_has_priority_or_is_told_why_not(graph):
    core = max(os.sched_getaffinity(0))
    node = graph.start("controller", cpu_core=core, realtime_priority=1)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    assert graph.until(lambda: diagnostics(reports), "a report", imu.send)["form"] == native.form()
    assert os.sched_getaffinity(node.pid) == {core}
    granted = os.sched_getscheduler(node.pid) == os.SCHED_FIFO
    assert granted != ("realtime_priority 1 was refused" in node.output)


def test_a_core_that_is_not_there_is_refused_in_words():
    before = os.sched_getaffinity(0)
    assert pin_to(4095).startswith("cpu_core 4095 was refused")
    assert os.sched_getaffinity(0) == before
