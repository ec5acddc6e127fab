"""Real nodes, as separate processes in a private ROS domain, and a probe node to talk to them."""

import itertools
import os
import signal
import subprocess
import sys
import time

from quat_control.messages import conversions

PATIENCE_S = 60.0  # Only a failing test waits this long.
_serial = itertools.count()


def private_environment():
    """Local discovery, in a domain that no other test of this run is using."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    domain = 20 + (4 * worker + next(_serial) % 4) % 80
    local = (
        {"ROS_LOCALHOST_ONLY": "1"}
        if os.environ.get("ROS_DISTRO") == "humble"
        else {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    )
    return {"ROS_DOMAIN_ID": str(domain), **local}


class Process(subprocess.Popen):
    def __init__(self, command, log, env):
        self.log = log
        with log.open("w") as file:
            super().__init__(command, stdout=file, stderr=subprocess.STDOUT, env=env)

    @property
    def output(self):
        return self.log.read_text()

    def stop(self, number=signal.SIGINT):
        self.send_signal(number)
        try:
            return self.wait(PATIENCE_S)
        finally:
            self.kill()


class Graph:
    """Takes its domain from the environment: see the `graph` fixture."""

    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self._folder, self._processes, self._publishers, self._clients = folder, [], {}, {}
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def start(self, name, *ros_args, namespace="", **params):
        """Start a node. Write a dot in a parameter's name as two underscores."""
        command = [sys.executable, "-m", f"quat_control.nodes.{name}", "--ros-args", *ros_args]
        if namespace:
            command += ["-r", f"__ns:=/{namespace}"]
        for key, value in params.items():
            command += ["-p", f"{key.replace('__', '.')}:={value}"]
        log = self._folder / f"{name}-{len(self._processes)}.log"
        self._processes.append(Process(command, log, dict(os.environ)))
        return self._processes[-1]

    def listen(self, topic, type_name=None, qos=1000):
        """Return a list that fills with the topic's messages while the probe spins."""
        heard = []
        self.node.create_subscription(self._class(topic, type_name), topic, heard.append, qos)
        return heard

    def publisher(self, topic, type_name=None, qos=10):
        """Return a publisher that has found a subscriber."""
        if topic not in self._publishers:
            publisher = self.node.create_publisher(self._class(topic, type_name), topic, qos)
            self._publishers[topic] = publisher
            self.until(publisher.get_subscription_count, f"a subscriber to {topic}")
        return self._publishers[topic]

    def send(self, event, time_s=0.0):
        """Publish a sample, a fix or a setpoint on its topic."""
        from quat_control.nodes.support.runtime import make

        for topic, msg in conversions.write_event(make, event, time_s):
            self.publisher(topic).publish(msg)

    def call(self, name, service, meanwhile=None, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service, name)
        self.until(self._clients[name].service_is_ready, f"the service {name}", meanwhile)
        future = self._clients[name].call_async(service.Request(**fields))
        self.until(future.done, f"an answer from {name}", meanwhile)
        return future.result()

    def request(self, action, meanwhile=None, namespace=""):
        """Call arm, disarm, takeoff, land or kill."""
        from std_srvs.srv import SetBool, Trigger

        if action in ("arm", "disarm"):
            return self.call(f"{namespace}/arm", SetBool, meanwhile, data=action == "arm")
        return self.call(f"{namespace}/{action}", Trigger, meanwhile)

    def set_param(self, name, value, node="controller"):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(f"{node}/set_parameters", SetParameters, parameters=parameters).results[0]

    def until(self, condition, what="the condition", meanwhile=None, patience_s=PATIENCE_S):
        """Spin until the condition holds, calling `meanwhile` about every 10 ms."""
        deadline, due = time.monotonic() + patience_s, 0.0
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "".join(f"\n--- {p.log.name}\n{p.output}" for p in self._processes)
                raise AssertionError(f"gave up waiting for {what}{logs}")
            if meanwhile and time.monotonic() >= due:
                meanwhile()
                due = time.monotonic() + 0.01
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def spin(self, seconds, meanwhile=None):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end, meanwhile=meanwhile)

    def close(self):
        for process in self._processes:
            if process.poll() is None:
                process.terminate()  # A killed process would leave its shared memory behind.
        for process in self._processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    @staticmethod
    def _class(topic, type_name):
        from quat_control.nodes.support.runtime import message_class

        known = [name for name in conversions.TYPES if f"/{topic}".endswith(f"/{name.lstrip('/')}")]
        return message_class(type_name or conversions.TYPES[known[0]])
