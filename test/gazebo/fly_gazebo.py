"""launch_testing: take off under gazebo.launch.py. test_launch.py gives the arguments."""

import unittest

import launch_testing
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from support import launching
from visualization_msgs.msg import MarkerArray


def generate_test_description():
    return launching.including("gazebo.launch.py", gui="false", lockstep="true")


class TestFlight(launching.Pilot):
    def test_it_climbs_to_the_height_in_the_parameter_file(self):
        def hovers(msg):
            height_m, climb_m_s = msg.pose.pose.position.z, msg.twist.twist.linear.z
            return abs(height_m - 0.8) < 0.05 and abs(climb_m_s) < 0.05

        self.arm()
        self.call(Trigger, "takeoff")
        self.hear(Odometry, "odom", hovers)
        groups = {"airframe", "thrusters", "setpoint", "path"}
        self.hear(MarkerArray, "visualizer/markers", lambda a: groups <= {m.ns for m in a.markers})


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_four_nodes_end_cleanly(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0] * 4)
