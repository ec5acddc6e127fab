"""The bridge to RViz: markers and TF, made from the controller's topics alone."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, TransformStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import CallbackGroup
from rclpy.clock import Clock, ClockType
from visualization_msgs.msg import Marker, MarkerArray

from quat_control.config.estimator import EstimatorParams
from quat_control.errors import InputError
from quat_control.files.schema import Spec
from quat_control.messages import conversions
from quat_control.messages.conversions import (
    BODY_FRAME,
    WORLD_FRAME,
    set_stamp,
    set_wxyz,
    set_xyz,
    xyz,
)
from quat_control.nodes.rviz.display_attitude import DisplayAttitude
from quat_control.nodes.rviz.markers import MarkerPose, Scene, Shape, Trail
from quat_control.nodes.support.polling import can_poll, take
from quat_control.nodes.support.runtime import QuatNode, best_effort, run, topic_class
from quat_control.rotations.floats import ZERO, as_rotation
from quat_control.state import Fix
from quat_control.vehicle import Vehicle, load_vehicle

_STALE_S = 1.0
_FAR_M = 1e8


def _read_place(msg: Any) -> Fix:
    fix = conversions.read_odom(msg) if hasattr(msg, "twist") else conversions.read_pose(msg)
    if not all(abs(value) < _FAR_M for value in fix.position_m):
        raise InputError("the position is not finite")
    return fix._replace(orientation_wxyz=as_rotation(fix.orientation_wxyz or (0.0,) * 4))


def _read_thrusters(rotors: int, msg: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return conversions.read_speeds(msg, rotors), conversions.read_joints(msg)


def _readers(vehicle: Vehicle) -> dict[str, Callable[[Any], Any]]:
    thrusters = partial(_read_thrusters, len(vehicle.rotors))
    return {
        "imu/data": conversions.read_imu,
        "odom": _read_place,
        "pose": _read_place,
        "thrusters": thrusters,
        "controller/shadow": thrusters,
        "controller/setpoint": _read_place,
        "controller/disturbance": lambda msg: (xyz(msg.wrench.force), xyz(msg.wrench.torque)),
    }


class _Polled(CallbackGroup):
    """Keeps subscriptions from the executor, so that their messages never wake Python."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class VisualizerNode(QuatNode):
    """Takes the newest message of each topic once a frame; the middleware drops the rest."""

    def __init__(self, vehicle: Vehicle | None = None, **node_kwargs: Any) -> None:
        super().__init__("visualizer", **node_kwargs)
        vehicle = vehicle or load_vehicle(self.setting("vehicle", "x500", "A preset or a file."))
        rate = self._number("rate_hz", 20.0, "Hz", (1.0, 100.0), "Frames a second.")
        scale = self._number("scale", 1.0, "", (0.1, 100.0), "Draws the vehicle this much larger.")
        self._estimator = self._estimator_params()
        self._scene, self._arm_m = Scene(vehicle, scale), scale * vehicle.arm_m
        self._latest: dict[str, tuple[float, Any]] = {}
        self._start_over()
        self._readers = _readers(vehicle)
        self._unread: dict[str, Any] = {}
        self._polled = []
        group = _Polled() if can_poll(self) else None
        for topic in self._readers:
            subscription = self.create_subscription(
                topic_class(topic),
                topic,
                partial(self._keep, topic),
                best_effort(1),
                callback_group=group,
            )
            if group is not None:
                self._polled.append(subscription)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 5)
        wants_tf = self.setting("publish_tf", True, "Turn off if another node places base_link.")
        self._tf = self._broadcaster() if wants_tf else None
        self.create_timer(1.0 / rate, self._draw, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _number(
        self, name: str, default: float, unit: str, limits: tuple[float, float], doc: str
    ) -> float:
        spec = Spec("number", doc, unit, limits)
        return float(spec.check(name, self.setting(name, default, f"{doc} ({spec.expected})")))

    def _estimator_params(self) -> EstimatorParams:
        values = {}
        for name, spec, default in EstimatorParams().entries("estimator."):
            doc = f"As for the controller ({spec.expected})."
            descriptor = ParameterDescriptor(description=doc, read_only=True, dynamic_typing=True)
            value = list(default) if spec.kind == "vector" else default
            values[name] = self.declare_parameter(name, value, descriptor).value
        return EstimatorParams().updated(values, "estimator.")

    def _broadcaster(self) -> Any:
        try:
            from tf2_ros import TransformBroadcaster
        except ImportError:
            self.get_logger().debug("tf2_ros is not installed; publishing markers only")
            return None
        return TransformBroadcaster(self)

    def _start_over(self) -> None:
        self._trail, self._position = Trail(self._arm_m), ZERO
        self._attitude = DisplayAttitude(self._estimator)
        self._time_s, self._clock_topic = -1.0, ""
        self._shown: set[tuple[str, int]] | None = None  # None: wipe the viewer first.

    def _keep(self, topic: str, msg: Any) -> None:
        self._unread[topic] = msg

    def _poll(self) -> dict[str, Any]:
        """Return the current value of each live topic; nothing if no topic has news."""
        now, news = time.monotonic(), False
        for subscription in self._polled:
            take(subscription)
        unread, self._unread = self._unread, {}
        for topic, msg in unread.items():
            try:
                self._latest[topic], news = (now, self._readers[topic](msg)), True
            except InputError as error:
                self.get_logger().warning(f"{topic}: {error}", throttle_duration_sec=10.0)
        latest = self._latest.items() if news else ()
        return {topic: value for topic, (when, value) in latest if now - when < _STALE_S}

    def _draw(self) -> None:
        live = self._poll()
        topic = next((name for name in ("imu/data", "odom", "pose") if name in live), None)
        if topic is None:
            return
        time_s = live[topic].time_s
        if topic == self._clock_topic and time_s < self._time_s - _STALE_S:  # A new flight.
            self._start_over()
        advanced, self._time_s, self._clock_topic = time_s != self._time_s, time_s, topic
        pose = self._locate(live)
        if pose is None:
            return
        target = _target(live)
        if self._tf is not None and advanced:
            self._tf.sendTransform(transforms(self.get_namespace(), time_s, pose, target))
        if self._markers.get_subscription_count():
            self._publish(self._shapes(live, pose, target))

    def _locate(self, live: dict[str, Any]) -> MarkerPose | None:
        """Place the vehicle as the controller does: tilt from the IMU, the rest from the fix."""
        fix, imu = live.get("odom") or live.get("pose"), live.get("imu/data")
        if fix:
            self._position = fix.position_m
            self._trail.add(fix.position_m)
        q = self._attitude.orientation(imu, fix.orientation_wxyz if fix else None)
        return MarkerPose(self._position, q) if q else None

    def _shapes(
        self, live: dict[str, Any], pose: MarkerPose, target: MarkerPose | None
    ) -> list[Shape]:
        scene = self._scene
        speeds, joints = live.get("thrusters") or live.get("controller/shadow") or ((), ())
        shapes = list(scene.airframe(pose, joints))
        if speeds:
            shapes += scene.thrusters(pose, speeds, joints)
        if target:
            shapes += [*scene.ghost(target), *scene.errors(pose, target.orientation_wxyz)]
        if "controller/disturbance" in live:
            shapes += scene.disturbance(pose, *live["controller/disturbance"])
        return shapes

    def _publish(self, shapes: list[Shape]) -> None:
        shown = {(shape.group, shape.number) for shape in shapes}
        if self._shown is None:
            markers = [Marker(action=Marker.DELETEALL)]
        else:
            markers = [Marker(ns=ns, id=n, action=Marker.DELETE) for ns, n in self._shown - shown]
        self._shown = shown
        markers += map(_marker, [*shapes, *self._trail.shapes()])
        for marker in markers:
            marker.header.frame_id = WORLD_FRAME  # The stamp stays zero, which suits any clock.
        self._markers.publish(MarkerArray(markers=markers))


def _target(live: dict[str, Any]) -> MarkerPose | None:
    setpoint = live.get("controller/setpoint")
    if setpoint is None or setpoint.orientation_wxyz is None:
        return None
    return MarkerPose(setpoint.position_m, setpoint.orientation_wxyz)


def _marker(shape: Shape) -> Any:
    marker = Marker(ns=shape.group, id=shape.number, type=getattr(Marker, shape.kind))
    set_xyz(marker.pose.position, shape.pose.position_m)
    set_wxyz(marker.pose.orientation, shape.pose.orientation_wxyz)
    set_xyz(marker.scale, shape.size)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = shape.colour
    marker.points = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in shape.points]
    marker.text = shape.text
    return marker


def transforms(
    namespace: str, time_s: float, pose: MarkerPose, target: MarkerPose | None
) -> list[Any]:
    """Return the vehicle's frames. All vehicles share /tf, so frames carry the namespace."""
    found = []
    for frame, place in ((BODY_FRAME, pose), ("setpoint", target)):
        if place is not None:
            msg = TransformStamped(child_frame_id=f"{namespace}/{frame}".lstrip("/"))
            msg.header.frame_id = WORLD_FRAME
            set_stamp(msg.header.stamp, time_s)
            set_xyz(msg.transform.translation, place.position_m)
            set_wxyz(msg.transform.rotation, place.orientation_wxyz)
            found.append(msg)
    return found


def main(args: list[str] | None = None) -> int:
    return run(VisualizerNode, args)


if __name__ == "__main__":
    sys.exit(main())
