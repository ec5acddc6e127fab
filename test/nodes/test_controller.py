"""The controller as a process, through its topics, services and parameters alone."""

import signal
from math import degrees, nan, radians

import numpy as np
import pytest
from support.live import Imu, diagnostics

from quat_control.messages import conversions
from quat_control.rotations.floats import IDENTITY, ZERO, from_rpy, relative, tilt_of
from quat_control.state import AttitudeSetpoint, Fix, ImuSample, PoseSetpoint, Trajectory, Waypoint

PATIENT = {"safety__imu_timeout_s": 5, "safety__command_timeout_s": 600}


def test_zeros_until_armed_then_answers_with_the_samples_stamp(graph):
    from rclpy.qos import qos_profile_sensor_data

    graph.start("controller", **PATIENT)
    best_effort = graph.listen("thrusters", qos=qos_profile_sensor_data)
    refusal = graph.request("arm")
    assert not refusal.success and "no IMU sample" in refusal.message
    imu = Imu(graph, from_rpy(radians(10), 0, 0))
    assert imu.answer() == (0.0,) * 4
    assert graph.request("arm").success
    right_front, left_rear, left_front, right_rear = imu.answer()
    assert min(right_front, right_rear) > max(left_rear, left_front)  # The right side is low.
    msg = imu.heard[-1]
    assert msg.name == ["rotor_0", "rotor_1", "rotor_2", "rotor_3"]
    assert list(msg.effort) == pytest.approx([8.54858e-6 * speed**2 for speed in msg.velocity])
    graph.until(lambda: best_effort and any(best_effort[-1].velocity), meanwhile=imu.send)

    assert graph.request("kill").success
    graph.until(lambda: not any(imu.heard[-1].velocity), "zeros, with no further sample")
    assert not graph.request("arm").success


def test_rates_are_flown_until_they_lapse(graph):
    from geometry_msgs.msg import TwistStamped

    graph.start("controller", **PATIENT)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    imu.answer()
    assert graph.request("arm").success
    msg, publisher = TwistStamped(), graph.publisher("command_rates")
    msg.twist.angular.x, msg.twist.linear.z = 0.2, 14.0

    def stream():
        publisher.publish(msg)
        imu.send()

    def rolls_right_on_that_thrust():
        right_front, left_rear, left_front, right_rear = thrusts = imu.heard[-1].effort
        rolls = min(left_rear, left_front) > max(right_front, right_rear)
        return rolls and sum(thrusts) == pytest.approx(14.0, abs=0.1)

    graph.until(rolls_right_on_that_thrust, "the roll", stream)
    graph.until(lambda: diagnostics(reports).get("mode") == "failsafe", "the lapse", imu.send)


def test_the_log_gives_the_figures_of_a_trajectory_that_cannot_be_flown(graph):
    node = graph.start("controller", **PATIENT)
    imu = Imu(graph)

    def hover():
        graph.send(Fix(0.0, (0.0, 0.0, 5.0), ZERO, IDENTITY))
        imu.send()

    heard = graph.listen("controller/setpoint")
    graph.until(lambda: heard and heard[-1].pose.position.z > 4, "a position", hover)
    assert graph.request("arm").success
    graph.send(Trajectory((Waypoint(5, (0, 0, 5)), Waypoint(7, (6, 0, 5)))))
    graph.until(lambda: "against a limit of 35 deg" in node.output, "the figures", hover)


def test_parameters_are_described_and_take_effect_without_a_jump(graph):
    from rcl_interfaces.srv import DescribeParameters

    graph.start("controller", **PATIENT)
    imu = Imu(graph, from_rpy(radians(10), 0, 0))
    graph.request("arm")
    before = imu.answer()
    assert graph.set_param("tilt.angle_gain", 2).successful
    assert imu.answer() == pytest.approx(before, rel=1e-9)
    [descriptor] = graph.call(
        "controller/describe_parameters", DescribeParameters, names=["tilt.angle_gain"]
    ).descriptors
    assert "1/s" in descriptor.description
    assert descriptor.floating_point_range[0].to_value == 50


def test_bad_messages_are_dropped_counted_and_shown(graph):
    graph.start("controller", **PATIENT)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    graph.request("arm")

    def nonsense():
        graph.send(ImuSample(imu.time_s + 0.001, IDENTITY, (nan, 0, 0)))
        graph.send(ImuSample(imu.time_s + 0.002, (0.0, 0.0, 0.0, 0.0), ZERO))
        graph.send(Fix(imu.time_s, (nan, 0, 0)))
        graph.send(AttitudeSetpoint((0.0, 0.0, 0.0, 0.0), nan))
        imu.send()

    causes = ["IMU rate", "IMU orientation", "fix position", "attitude command", "thrust command"]
    graph.until(
        lambda: all(f"dropped: {cause}" in str(diagnostics(reports)) for cause in causes),
        "every cause in the diagnostics",
        nonsense,
    )
    assert int(diagnostics(reports)["dropped"]) >= 5
    assert imu.answer() == pytest.approx([757.5] * 4, abs=0.1)
    assert np.isfinite([msg.velocity for msg in imu.heard]).all()


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"tilt__rate_gian": 3}, "did you mean 'tilt.rate_gain'"),
        ({"tlit__rate_gain": 3}, "did you mean 'tilt.rate_gain'"),
        ({"vehicle": "x5000"}, "did you mean 'x500'"),
    ],
    ids=["gain", "group", "vehicle"],
)
def test_a_slip_at_start_up_is_one_line_and_status_2(graph, params, words):
    controller = graph.start("controller", **params)
    assert controller.wait(60) == 2
    assert words in controller.output and len(controller.output.splitlines()) == 1


def test_rotorpy_flies_through_the_topics(graph):
    """RotorPy's own Crazyflie, aerodynamics and all, from a tumble to a pose."""
    pytest.importorskip("rotorpy", reason="needs RotorPy: run `make setup`")
    from rotorpy.vehicles.crazyflie_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    places = [tuple(np.sign(place[:2])) for place in quad_params["rotor_pos"].values()]
    ours = [[(1, -1), (-1, 1), (1, 1), (-1, -1)].index(place) for place in places]
    assert list(quad_params["rotor_directions"]) == [-1 if index < 2 else 1 for index in ours]
    w, x, y, z = from_rpy(0.6, -0.3, 2.0)
    state = dict(x=[0, 0, 5], v=ZERO, q=[x, y, z, w], w=[1, -2, 0.5], wind=ZERO)
    state = {name: np.array(value, float) for name, value in state.items()}
    state["rotor_speeds"] = np.full(4, 1788.0)
    plant = Multirotor(quad_params, state, control_abstraction="cmd_motor_speeds")

    graph.start("controller", vehicle="crazyflie", model__delay_s=0.0, **PATIENT)
    imu, goal = Imu(graph, period_s=0.01), PoseSetpoint((1.0, -1.0, 6.0), from_rpy(0, 0, 1.0))
    graph.publisher("odom"), graph.publisher("command_pose")
    for step in range(600):
        imu.q, imu.rate = tuple(state["q"][[3, 0, 1, 2]]), tuple(state["w"])
        graph.send(Fix(imu.time_s + 0.01, tuple(state["x"]), tuple(state["v"]), imu.q))
        if step == 0:
            imu.answer()
            assert graph.request("arm").success
        if step % 50 == 10:
            graph.send(goal)
        state = plant.step(state, {"cmd_motor_speeds": np.array(imu.answer())[ours]}, 0.01)
    assert state["x"] == pytest.approx(goal.position_m, abs=0.03)
    error = relative(imu.q, goal.orientation_wxyz)
    assert degrees(tilt_of(error)) < 0.5 and abs(error[3]) < 0.005


def test_two_vehicles_fly_at_once_and_signals_end_everything_cleanly(graph, tmp_path):
    from rosbags.highlevel import AnyReader

    from quat_control.nodes.support.runtime import make

    goals = {"alpha": (1.0, 0.0, 1.0), "beta": (-1.0, 0.5, 2.0)}
    signals = {"alpha": signal.SIGINT, "beta": signal.SIGTERM}
    nodes, odometry, thrusters = {}, {}, {}
    for space, vehicle in (("alpha", "x500"), ("beta", "crazyflie")):
        clock = ("-r", "/clock:=clock")  # Each pair keeps its own time, in lock step.
        common = dict(namespace=space, vehicle=vehicle)
        nodes[space] = [
            graph.start("controller", *clock, use_sim_time=True, **common),
            graph.start("recorder", namespace=space, output=tmp_path / space),
            graph.start("visualizer", **common),
            graph.start("simulator", *clock, lockstep=True, plant__imu__rate_hz=100, **common),
        ]
        odometry[space] = graph.listen(f"{space}/odom")
        thrusters[space] = graph.listen(f"{space}/thrusters")
        graph.until(
            graph.listen(
                f"{space}/visualizer/markers", "visualization_msgs/msg/MarkerArray"
            ).__len__
        )
        # Reading markers is so slow that the probe would fall behind the flight.
        graph.node.destroy_subscription(list(graph.node.subscriptions)[-1])

    def command():
        for space, goal in goals.items():
            [(topic, msg)] = conversions.write_event(make, PoseSetpoint(goal), 0.0)
            graph.publisher(f"{space}/{topic}").publish(msg)

    def arrived():
        places = [conversions.xyz(odometry[space][-1].pose.pose.position) for space in goals]
        return np.allclose(places, list(goals.values()), atol=0.05)

    for space in goals:
        graph.until(lambda space=space: len(thrusters[space]) > 20 and odometry[space])
        graph.until(lambda space=space: graph.node.count_subscribers(f"/{space}/thrusters") == 4)
        assert graph.request("arm", namespace=space).success
    graph.until(arrived, "both vehicles at their goals", command)

    for space, processes in nodes.items():
        assert any(thrusters[space][-1].velocity)
        for process in processes:
            process.send_signal(signals[space])
            process.send_signal(signals[space])  # As `ros2 launch` may.
            graph.until(lambda process=process: process.poll() is not None)
            assert process.returncode == 0, process.output
        graph.until(lambda space=space: not any(thrusters[space][-1].velocity), "zeros")
        with AnyReader([tmp_path / space]) as bag:
            wanted = [c for c in bag.connections if c.topic.endswith("thrusters")]
            stored = [bag.deserialize(raw, c.msgtype) for c, _, raw in bag.messages(wanted)]
        assert any(any(msg.velocity) for msg in stored) and not any(stored[-1].velocity)


def test_in_shadow_nothing_reaches_the_thrusters_and_rates_are_offered(graph):
    graph.start("controller", output__level="rates", **PATIENT)
    imu = Imu(graph, from_rpy(0.1, 0, 0))
    shadow, rates = graph.listen("controller/shadow"), graph.listen("controller/rates")
    assert graph.set_param("output.shadow", True).successful
    assert graph.request("arm").success
    before = len(imu.heard)
    graph.until(lambda: shadow and rates and rates[-1].twist.linear.z, meanwhile=imu.send)
    assert all(shadow[-1].velocity) and len(imu.heard) == before
    assert rates[-1].twist.linear.z == pytest.approx(19.62) and rates[-1].twist.angular.x < -0.5
    graph.request("kill")
    graph.until(lambda: rates[-1].twist.linear.z == rates[-1].twist.angular.x == 0)
    assert len(imu.heard) == before
