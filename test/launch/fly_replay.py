"""launch_testing: fly on a bag under replay.launch.py. test_launch_files.py gives the arguments."""

import unittest

import launch_testing
from launch.substitutions import LaunchConfiguration
from sensor_msgs.msg import JointState
from support import launching
from visualization_msgs.msg import MarkerArray


def generate_test_description():
    return launching.including("replay.launch.py", bag=LaunchConfiguration("bag"), loop="true")


class TestReplay(launching.Pilot):
    def test_thrusters_turn_once_armed(self):
        first = self.hear(JointState, "thrusters", lambda msg: True)
        self.assertEqual(list(first.velocity), [0.0] * 4)
        self.arm()
        self.hear(JointState, "thrusters", lambda msg: min(msg.velocity) > 0.0)
        groups = {"airframe", "thrusters"}
        self.hear(MarkerArray, "visualizer/markers", lambda a: groups <= {m.ns for m in a.markers})


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_three_nodes_end_cleanly(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0] * 3)
