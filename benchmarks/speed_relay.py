"""The floor of the DDS benchmarks: raw bytes in and out, through the controller's own wait set."""

import gc
import sys

from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from quat_control.nodes.support import real_time
from quat_control.nodes.support.runtime import QuatNode, best_effort, run, topic_class
from quat_control.nodes.support.wait_set_executor import WaitSetExecutor

_STAMP_ENDS = 12  # Both messages start with their encoding, and then the stamp.


class Relay(QuatNode):
    """Answers each `Imu` with a ready-made command that bears its stamp. It reads nothing else."""

    def __init__(self):
        super().__init__("relay")
        names = [f"rotor_{index}" for index in range(4)]
        command = JointState(name=names, velocity=[757.5] * 4, effort=[4.9] * 4)
        command.header.frame_id = "base_link"
        self._rest = serialize_message(command)[_STAMP_ENDS:]
        self._thrusters = self.create_publisher(JointState, "thrusters", 1)
        kind = topic_class("imu/data")
        self.create_subscription(kind, "imu/data", self._on_imu, best_effort(5), raw=True)
        self._priority = self.setting("realtime_priority", 0, "As the controller's.")
        self._core = self.setting("cpu_core", -1, "As the controller's.")

    def make_executor(self):
        return WaitSetExecutor(self)

    def prepare_process(self):
        gc.disable()
        for refusal in real_time.claim(self._priority, self._core):
            self.get_logger().warning(refusal)

    def _on_imu(self, data):
        self._thrusters.publish(data[:_STAMP_ENDS] + self._rest)


if __name__ == "__main__":
    sys.exit(run(Relay))
