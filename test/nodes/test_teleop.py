"""The teleop node and the controller's status, through their topics."""

from support.live import Imu

from quat_control.messages import conversions
from quat_control.messages.status import read_status
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import Fix, Trajectory, Waypoint


def hovering(graph):
    """Return a function that keeps the vehicle still, and one that gives the status."""
    from quat_control.nodes.support.status_publisher import NEWEST_KEPT

    graph.start("controller", safety__imu_timeout_s=5)
    imu, heard = Imu(graph), graph.listen("controller/status", qos=NEWEST_KEPT)

    def sense():
        graph.send(Fix(imu.time_s, (0.0, 0.0, 5.0), ZERO, IDENTITY))
        imu.send()

    graph.until(lambda: heard and read_status(heard[-1]).position_m, "a position", sense)
    return sense, lambda: read_status(heard[-1])


def test_a_joystick_arms_and_flies_and_every_way_of_stopping_holds(graph):
    from geometry_msgs.msg import Twist
    from sensor_msgs.msg import Joy

    teleop = graph.start("teleop", teleop__forward_m_s=0.2)
    sense, status = hovering(graph)
    sticks = graph.publisher("joy", "sensor_msgs/msg/Joy")
    twists, sent = (
        graph.publisher("cmd_vel", "geometry_msgs/msg/Twist"),
        graph.listen("command_velocity"),
    )

    def until(activity, send=lambda: None):
        graph.until(lambda: status().activity == activity, activity, lambda: (send(), sense()))

    def push(forward, *pressed):
        buttons = [int(index in pressed) for index in range(8)]
        sticks.publish(Joy(axes=[0.0, 0.0, 0.0, 0.0, forward], buttons=buttons))

    def arm():
        if status().mode == "disarmed":
            push(0.0, 4)
            push(0.0, 4, 7)
        push(1.0, 4)

    until("velocity", arm)
    graph.until(lambda: sent and sent[-1].twist.linear.x == 0.2, "full stick", arm)
    assert sent[-1].header.frame_id == "base_link"
    until("hold", lambda: push(1.0))
    until("velocity", lambda: push(1.0, 4))
    until("hold")
    twist = Twist()
    twist.angular.z = 0.1
    until("velocity", lambda: twists.publish(twist))
    teleop.terminate()
    until("hold", lambda: twists.publish(twist))
    assert status().faults == () and teleop.wait(60) == 0


def test_the_status_answers_a_trajectory_that_never_reaches_the_law(graph):
    from quat_control.nodes.support.runtime import make

    sense, status = hovering(graph)
    ((topic, msg),) = conversions.write_event(make, Trajectory((Waypoint(1.0, ZERO),)), 0.0)
    msg.header.frame_id = "map_ned"
    graph.publisher(topic).publish(msg)
    graph.until(lambda: status().command == topic, "the answer", sense)
    assert (status().command_count, status().accepted) == (1, False)
    assert "has z down" in status().answer
