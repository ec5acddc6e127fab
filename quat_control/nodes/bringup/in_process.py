"""A simulator, the controller and the visualizer in one process, cut off from real vehicles."""

from __future__ import annotations

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from quat_control.config import Params
from quat_control.errors import InputError
from quat_control.nodes.controller import ControllerNode
from quat_control.nodes.simulator import Setup, SimulatorNode
from quat_control.nodes.support.isolation import local_environment
from quat_control.nodes.support.runtime import QuatNode, catch_signals
from quat_control.nodes.visualizer import VisualizerNode
from quat_control.sim.scenario.judge import Summary

N = TypeVar("N", bound=QuatNode)

_DOMAINS = range(215, 232)  # Seldom used, and clear of Linux's ephemeral ports.
_PROGRESS_PERIOD_S = 0.1


class InProcessLaunch:
    """Starts the three nodes in a ROS domain of their own. Closing `stack` ends them all."""

    def __init__(
        self,
        stack: ExitStack,
        setup: Setup,
        params: Params,
        simulator: Callable[[Setup], SimulatorNode] = SimulatorNode,
    ) -> None:
        self._stack, self._stop = stack, catch_signals()
        self.domain = stack.enter_context(_private_domain())
        local = {**local_environment(os.environ), "ROS_DOMAIN_ID": str(self.domain)}
        os.environ.clear()
        os.environ.update(local)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        self._executor, drawing = SingleThreadedExecutor(), SingleThreadedExecutor()
        sim_time = [Parameter("use_sim_time", value=True)]
        self.controller = self._add(
            ControllerNode(setup.vehicle, params, parameter_overrides=sim_time), self._executor
        )
        self._simulator = self._add(simulator(setup), self._executor)
        self._add(VisualizerNode(setup.vehicle), drawing)
        thread = threading.Thread(target=self._spin, args=(drawing,), name="visualizer")
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._stop.set)

    def fly(self, progress: Callable[[float, str], None]) -> Summary:
        """Spin until the scenario ends or a signal comes."""
        simulator, due_s = self._simulator, 0.0
        assert simulator.conductor, "the setup has no scenario"
        while not self._stop.is_set() and simulator.exit_status is None:
            self._executor.spin_once(timeout_sec=0.1)
            if simulator.conductor.begun and (time_s := simulator.plant.truth.time_s) >= due_s:
                due_s = time_s + _PROGRESS_PERIOD_S
                progress(time_s, simulator.conductor.driver.activity)
        return simulator.conductor.judge.summary()

    def _add(self, node: N, executor: SingleThreadedExecutor) -> N:
        self._stack.callback(node.destroy_node)
        self._stack.callback(node.close)
        executor.add_node(node)
        return node

    def _spin(self, executor: SingleThreadedExecutor) -> None:
        while not self._stop.is_set():
            executor.spin_once(timeout_sec=0.1)


@contextmanager
def _private_domain() -> Iterator[int]:
    """Hold a ROS domain that is not the user's own, nor that of another flight on this machine."""
    for domain in _DOMAINS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID", "").strip():
            continue
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:  # The last of the domain's 250 ports serves as its lock. Nothing is read from it.
                claim.bind(("127.0.0.1", 7400 + 250 * domain + 249))
            except OSError:
                continue
            yield domain
            return
    raise InputError(f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all taken by other flights")
