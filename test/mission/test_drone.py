"""The mission client, on the real controller and simulator nodes."""

import os
import signal
import sys
import threading
from math import dist
from pathlib import Path

import pytest
from support.ros import PATIENCE_S, Process

from quat_control.errors import InputError
from quat_control.messages import conversions
from quat_control.mission import Drone, MissionError
from quat_control.state import Battery

EXAMPLE = Path(__file__).parents[2] / "examples" / "mission.py"
BRIEF = {"safety__fence_distance_m": 1.5, "battery__time_s": 0.2, "position__takeoff_height_m": 0.5}


def start_vehicle(graph, namespace, **params):
    """Flat out, in lock step, so that a busy machine only makes it slower."""
    plant = {"lockstep": True, "real_time_factor": 0, "plant__imu__rate_hz": 50}
    plant["plant__odometry__rate_hz"] = 25
    simulator = graph.start("simulator", namespace=namespace, **plant)
    return graph.start(
        "controller", namespace=namespace, safety__imu_timeout_s=5, **params
    ), simulator


def test_the_example_flies_two_vehicles_in_two_namespaces(graph, tmp_path):
    names, tracks = ("uav1", "uav2"), []
    for name in names:
        start_vehicle(graph, name)
        tracks.append(graph.listen(f"/{name}/odom"))
    mission = Process([sys.executable, EXAMPLE, *names], tmp_path / "log", dict(os.environ))
    try:
        graph.until(lambda: mission.poll() is not None, "the mission", patience_s=3 * PATIENCE_S)
    finally:
        mission.kill()
    assert mission.returncode == 0, mission.output
    assert mission.output.count("disarmed") == 2
    for track in tracks:
        places = [conversions.xyz(fix.pose.pose.position) for fix in track]
        for waypoint in ((1, 0, 1.5), (2, 0, 2), (2, 2, 2), (0, 2, 1.5)):
            assert min(dist(place, waypoint) for place in places) < 0.25
        assert dist(places[-1], (0, 0, 0)) < 0.2


@pytest.mark.slow
def test_whatever_goes_wrong_is_raised_with_its_reason(graph):
    from quat_control.nodes.support.runtime import make

    controller, _ = start_vehicle(graph, "uav", **BRIEF)
    ((_, empty),) = conversions.write_event(make, Battery(14.0, 0.05), 0.0)

    def raises(cause):
        return pytest.raises(MissionError, match=cause)

    with Drone("/uav/", timeout_s=PATIENCE_S) as drone:
        with raises("go_to: refused: not armed"):
            drone.go_to((0, 0, 1))
        with raises("/uav/controller: land: refused: not armed"):
            drone.land()
        drone.arm()
        with raises("does not lead upward"):
            drone.go_to((1, 0, 0))
        drone.takeoff(0.8)
        assert drone.position_m[2] == pytest.approx(0.8, abs=0.12)
        drone.go_to((0, 0, 0.7), yaw_deg=0)
        drone.land()
        drone.arm()
        drone.takeoff()
        drone.go_to((0, 0, 0.7), yaw_deg=0)  # It repeats the last command of the first flight.
        with raises("already flying"):
            drone.takeoff()
        with raises("not done in 0 s"):
            drone.go_to((1, 0, 1), timeout_s=0)
        assert drone.status.activity == "hold"
        drone.go_to((1, 0, 1))  # At once, which the controller takes for the same old stream.
        assert drone.position_m == pytest.approx((1, 0, 1), abs=0.12)
        with raises("leans past position.max_lean_deg"):
            drone.follow([(0, 0, 1), (0, 1, 1)], speed_m_s=10, accel_m_s2=9)
        drone.hold()

        def press_ctrl_c():
            heard = graph.listen("/uav/controller/status")
            graph.until(lambda: sum("trajectory" in status.message for status in heard) > 5)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

        presser = threading.Thread(target=press_ctrl_c)
        presser.start()
        with pytest.raises(KeyboardInterrupt):
            drone.follow([(-1, 0, 1)], speed_m_s=0.05)
        presser.join()
        assert drone.status.activity == "hold"
        with raises("the fence holds the target back"):
            drone.go_to((9, 0, 1))

        assert graph.request("hold", namespace="/uav").success
        graph.until(lambda: drone.status.activity == "hold")
        with raises("not begun, after another's hold"):
            drone.go_to((0, 0, 1))

        battery, over = graph.publisher("/uav/battery"), threading.Event()

        def drain():
            while not over.wait(0.05):
                battery.publish(empty)

        thread = threading.Thread(target=drain)
        thread.start()
        try:
            with raises("forced.*: the battery is nearly empty"):
                drone.follow([(-1, 0, 1), (1, 0, 1)], speed_m_s=0.2)
            drone.land()
            with raises("arm: refused: the battery is nearly empty"):
                drone.arm()
        finally:
            over.set()
            thread.join()
        controller.stop(signal.SIGTERM)
        with raises("no answer|silent"):
            drone.land()
    with raises("closed"):
        drone.arm()


def test_no_controller_and_a_bad_namespace_are_clear_errors(private_ros):
    with pytest.raises(MissionError, match=r"/nobody/controller: connect: no controller .* 0\.2 s"):
        Drone("nobody", timeout_s=0.2)
    with pytest.raises(InputError, match="namespace is 'uav 1'"):
        Drone("uav 1")
