"""The peer of the DDS benchmarks: an ordinary rclpy node that only answers each Imu."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState


class Relay(Node):
    def __init__(self):
        super().__init__("relay")
        names = [f"rotor_{index}" for index in range(4)]
        self._command = JointState(name=names, velocity=[757.5] * 4, effort=[4.9] * 4)
        self._command.header.frame_id = "base_link"
        self._thrusters = self.create_publisher(JointState, "thrusters", 1)
        qos = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Imu, "imu/data", self._on_imu, qos)

    def _on_imu(self, msg):
        self._command.header.stamp = msg.header.stamp
        self._thrusters.publish(self._command)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Relay())
    rclpy.try_shutdown()
