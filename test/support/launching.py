"""What the launch_testing files in test/launch share."""

import time
import unittest
from pathlib import Path

import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from std_srvs.srv import SetBool

from quat_control.nodes.support.runtime import best_effort


def including(name, **arguments):
    source = PythonLaunchDescriptionSource(str(Path(__file__).parents[2] / "launch" / name))
    include = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([include, ReadyToTest()])


class Pilot(unittest.TestCase):
    """Talks to the vehicle in the namespace uav1."""

    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.try_shutdown)
        self.node = rclpy.create_node("pilot", namespace="uav1")
        self.addCleanup(self.node.destroy_node)

    def wait(self, condition):
        deadline = time.monotonic() + 90.0
        while not condition():
            self.assertLess(time.monotonic(), deadline, "timed out")
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def hear(self, kind, topic, condition):
        heard = []
        subscription = self.node.create_subscription(kind, topic, heard.append, best_effort(1))
        self.wait(lambda: heard and condition(heard[-1]))
        self.node.destroy_subscription(subscription)
        return heard[-1]

    def call(self, kind, service, **fields):
        """Ask until the answer is yes: the controller refuses to arm before it hears the IMU."""
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)

        def accepted():
            future = client.call_async(kind.Request(**fields))
            rclpy.spin_until_future_complete(self.node, future, timeout_sec=5.0)
            return future.done() and future.result().success

        self.wait(accepted)

    def arm(self):
        self.call(SetBool, "arm", data=True)
