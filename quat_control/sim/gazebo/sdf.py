"""The SDF of a vehicle and its world. It is made of plain shapes, so nothing is downloaded.

The model's origin is the centre of mass.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import atan2, hypot, radians
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from quat_control.rotations.floats import ZERO, Vec3
from quat_control.sim.plant.legs import feet_m, leg_m
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.thrust import thrust_coefficients
from quat_control.sim.plant.truth import Truth
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Joints, Rotor, Vehicle

WORLD, MODEL, BASE = "quat_control", "vehicle", "base_link"
MOTORS, WRENCH = f"/{MODEL}/command/motor_speed", f"/world/{WORLD}/wrench"
INPUTS = {MOTORS: "Actuators", WRENCH: "EntityWrench"}
"""The topics that we publish, and their types in gz.msgs. MOTORS carries joint angles too."""
OUTPUTS = {"IMU": f"/{MODEL}/imu", "Odometry": f"/{MODEL}/odometry"}

_PART_SHARE = 1e-4  # Of the mass and the inertia, in each moving part. More would kick the yaw.
_BALL_ARMS = 0.04  # The radius of a foot, or of a hub.
_FLATTEST = 0.999  # The largest moment of inertia, over the sum of the other two.
_SHOWN_SPEED_RAD_S = 100.0  # Rotors turn this fast at most, or their angle would alias.
_STOP_PLAY_RAD = 0.001  # Commands end this short of a stop: DART can jam a joint that is on one.
_IDLE_PERIOD_S = 0.001  # Between two steps, the paused server looks for work this often.
_DARK, _RED, _PALE = (0.12, 0.13, 0.15, 1), (0.85, 0.15, 0.1, 1), (0.85, 0.87, 0.9, 1)


def add(
    parent: Element, tag: str, attributes: dict[str, str] | None = None, **parts: Any
) -> Element:
    """Append an element. Each part becomes a child: a mapping nests, and a tuple is a list."""
    element = SubElement(parent, tag, attributes or {})
    for name, value in parts.items():
        if isinstance(value, dict):
            add(element, name, **value)
        else:
            items = value if isinstance(value, tuple) else (value,)
            SubElement(element, name).text = " ".join(map(str, items))
    return element


def add_system(parent: Element, name: str, **parts: Any) -> None:
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    attributes = {"filename": f"gz-sim{file}-system", "name": f"gz::sim::systems::{name}"}
    add(parent, "plugin", attributes, **parts)


def add_visual(link: Element, pose: Iterable[float], colour: Iterable[float], **shape: Any) -> None:
    material = {"ambient": tuple(colour), "diffuse": tuple(colour)}
    name = {"name": f"visual_{len(link)}"}
    add(link, "visual", name, pose=tuple(pose), geometry=shape, material=material)


def possible_inertia(vehicle: Vehicle) -> Vec3:
    """Gazebo refuses a moment above the sum of the other two, which no body can have."""
    total = sum(vehicle.inertia_kg_m2)
    x, y, z = (min(moment, _FLATTEST * (total - moment)) for moment in vehicle.inertia_kg_m2)
    return x, y, z


def contacts(vehicle: Vehicle) -> tuple[list[Vec3], float]:
    """Return the centres of the balls that can meet the ground, feet first, and their radius."""
    radius_m = _BALL_ARMS * vehicle.arm_m
    return [(x, y, z + radius_m) for x, y, z in feet_m(vehicle)] + list(vehicle.arms_m), radius_m


def world(vehicle: Vehicle, params: PlantParams, spawn: Truth, step_s: float) -> Element:
    root = Element("sdf", version="1.9")
    scene = add(
        root,
        "world",
        {"name": WORLD},
        gravity=(0, 0, -GRAVITY_M_S2),
        scene={"ambient": (0.6, 0.6, 0.6, 1), "background": (0.72, 0.82, 0.93, 1)},
    )
    timing = {"max_step_size": step_s, "real_time_factor": step_s / _IDLE_PERIOD_S}
    add(scene, "physics", {"name": "stepped", "type": "dart"}, **timing)
    for system in ("Physics", "Imu", "ApplyLinkWrench", "UserCommands"):
        add_system(scene, system)
    sun = {"name": "sun", "type": "directional"}
    shine = {"diffuse": (1, 1, 1, 1), "direction": (-0.3, 0.2, -1)}
    add(scene, "light", sun, cast_shadows="true", visualize="false", **shine)
    _add_ground(scene, vehicle, params, spawn)
    _add_vehicle(scene, vehicle, params, spawn)
    return root


def add_gui(root: Element, start: Truth, arm_m: float) -> None:
    """A view of the start. It has no play button, because the bridge keeps the time."""
    scene, (x, y, z) = root[0], start.position_m
    add_system(scene, "SceneBroadcaster")
    gui, away_m = add(scene, "gui"), 16.0 * arm_m
    view = add(
        gui,
        "plugin",
        {"filename": "MinimalScene", "name": "3D View"},
        engine="ogre2",
        scene="scene",
        ambient_light=(0.6, 0.6, 0.6),
        background_color=(0.72, 0.82, 0.93),
        camera_pose=(x - away_m, y - away_m, z + 0.6 * away_m, 0, 0.25, radians(45)),
    )
    _add_properties(view, state="docked")
    for name in (
        "GzSceneManager",
        "InteractiveViewControl",
        "CameraTracking",
        "EntityContextMenuPlugin",
    ):
        hidden = add(gui, "plugin", {"filename": name, "name": name})
        _add_properties(hidden, state="floating", width=5.0, height=5.0, resizable=False)


def _add_properties(plugin: Element, **values: str | float | bool) -> None:
    window = add(plugin, "gz-gui")
    for key, value in {"showTitleBar": False, **values}.items():
        kind = {str: "string", float: "double", bool: "bool"}[type(value)]
        add(window, "property", {"key": key, "type": kind}).text = str(value).lower()


def _surface(params: PlantParams) -> dict[str, Any]:
    return {"friction": {"ode": {"mu": params.ground.friction, "mu2": params.ground.friction}}}


def _add_ground(scene: Element, vehicle: Vehicle, params: PlantParams, spawn: Truth) -> None:
    (x, y, _), slope = spawn.position_m, radians(params.ground.slope_deg)
    pose = x, y, float(x * np.tan(slope) - leg_m(vehicle) / np.cos(slope)), 0, -slope, 0
    model = add(scene, "model", {"name": "ground"}, static="true", pose=pose)
    link, plane = add(model, "link", {"name": "link"}), {"normal": (0, 0, 1), "size": (2000, 2000)}
    add(link, "collision", {"name": "plane"}, geometry={"plane": plane}, surface=_surface(params))
    add_visual(link, (*ZERO, *ZERO), (0.2, 0.27, 0.2, 1), plane=plane)


def _inertial(mass_kg: float, moments: Iterable[float], centre: Iterable[float]) -> dict[str, Any]:
    inertia = dict(zip(("ixx", "iyy", "izz"), moments, strict=True))
    return {"pose": (*centre, *ZERO), "mass": mass_kg, "inertia": inertia}


def _add_vehicle(scene: Element, vehicle: Vehicle, params: PlantParams, spawn: Truth) -> None:
    model = add(scene, "model", {"name": MODEL})
    w, x, y, z = spawn.orientation_wxyz
    pose = add(model, "pose", {"rotation_format": "quat_xyzw"})
    pose.text = " ".join(map(str, (*spawn.position_m, x, y, z, w)))
    base = add(model, "link", {"name": BASE})
    _add_frame(base, vehicle, params)
    enu = {"orientation_reference_frame": {"localization": "ENU"}}  # Or it is the spawn's frame.
    imu = {"name": "imu", "type": "imu"}
    add(base, "sensor", imu, always_on="true", update_rate=0, topic=OUTPUTS["IMU"], imu=enu)
    odometry = {"odom_topic": OUTPUTS["Odometry"], "odom_publish_frequency": 10000}  # Every step.
    add_system(model, "OdometryPublisher", dimensions=3, **odometry)

    # The whole has the vehicle's mass and inertia, so the base has what the moving parts leave.
    mass_kg = vehicle.mass_kg * params.mass_scale
    moments = np.multiply(possible_inertia(vehicle), params.inertia_scale)
    part_kg = _PART_SHARE * min(mass_kg, float(moments.min()) / vehicle.arm_m**2)
    part_kg_m2 = _PART_SHARE * float(moments.min())
    part = _inertial(part_kg, [part_kg_m2] * 3, ZERO)
    places = np.array(
        [
            vehicle.arms_m[index]
            for index, rotor in enumerate(vehicle.rotors)
            for _ in _add_rotor(model, index, rotor, vehicle, params, part)
        ]
    )
    squares, left_kg = (places**2).sum(axis=0), mass_kg - len(places) * part_kg
    moments -= len(places) * part_kg_m2 + part_kg * (squares.sum() - squares)
    centre = -part_kg * places.sum(axis=0) / left_kg
    add(base, "inertial", **_inertial(left_kg, moments.tolist(), centre.tolist()))


def _add_frame(base: Element, vehicle: Vehicle, params: PlantParams) -> None:
    arm_m, (balls, radius_m) = vehicle.arm_m, contacts(vehicle)
    add_visual(base, (*ZERO, *ZERO), _DARK, box={"size": (0.7 * arm_m, 0.5 * arm_m, 0.25 * arm_m)})
    feet = len(balls) - len(vehicle.rotors)
    for index, ball in enumerate(balls):
        shape = {"sphere": {"radius": radius_m}}
        where = {"pose": (*ball, *ZERO), "geometry": shape, "surface": _surface(params)}
        add(base, "collision", {"name": f"contact_{index}"}, **where)
        add_visual(base, (*ball, *ZERO), _DARK, **shape)
        x, y, z = ball
        a, b = (x, y) if index < feet else (0.0, 0.0)  # A leg, or else an arm.
        turn = 0.0, atan2(hypot(x - a, y - b), z), atan2(y - b, x - a)
        rod = {"radius": 0.8 * radius_m, "length": hypot(x - a, y - b, z)}
        add_visual(base, ((x + a) / 2, (y + b) / 2, z / 2, *turn), _DARK, cylinder=rod)


def _add_rotor(
    model: Element,
    index: int,
    rotor: Rotor,
    vehicle: Vehicle,
    params: PlantParams,
    inertial: dict[str, Any],
) -> list[Element]:
    """Add one rotor and its motor. Return the links that it is made of, all at its hub."""
    name, motors, arm_m = f"rotor_{index}", vehicle.motors, vehicle.arm_m
    gimbal = _add_gimbal(model, index, vehicle, vehicle.joints, inertial) if vehicle.joints else []
    mount = gimbal[-1].attrib["name"] if gimbal else BASE
    # The motor pushes along its link's z axis. A pitch and a yaw turn that to the rotor's own.
    place_m, (x, y, z) = vehicle.arms_m[index], rotor.direction
    pose = (*place_m, 0.0, atan2(hypot(x, y), z), atan2(y, x))
    link = _add_hinged(model, name, mount, {"xyz": (0, 0, 1)}, pose, inertial)
    blade = {"size": (arm_m, 0.1 * arm_m, 0.015 * arm_m)}
    colour = _RED if place_m[0] > 0.0 else _PALE
    add_visual(link, (0, 0, 0.06 * arm_m, *ZERO), colour, box=blade)
    add_system(
        model,
        "MulticopterMotorModel",
        robotNamespace=MODEL,
        commandSubTopic=MOTORS.removeprefix(f"/{MODEL}/"),
        actuator_number=index,
        jointName=f"{name}_joint",
        linkName=name,
        turningDirection=rotor.spin,
        motorType="velocity",
        motorConstant=thrust_coefficients(vehicle, params)[index],
        momentConstant=motors.torque_per_thrust_m,
        timeConstantUp=motors.lag_up_s * params.lag_scale,
        timeConstantDown=motors.lag_down_s * params.lag_scale,
        maxRotVelocity=motors.max_speed_rad_s,
        rotorVelocitySlowdownSim=motors.max_speed_rad_s / _SHOWN_SPEED_RAD_S,
        rotorDragCoefficient=0,  # Drag is one of the effects in `loads`.
        rollingMomentCoefficient=0,
    )
    return [*gimbal, link]


def _add_gimbal(
    model: Element, index: int, vehicle: Vehicle, joints: Joints, inertial: dict[str, Any]
) -> list[Element]:
    """Add the outer and the inner link of one thruster, each with a servo that has no lag."""
    (x, y, _), pose = vehicle.outer_axes[index], (*vehicle.arms_m[index], *ZERO)
    hinges = (
        ("outer", (x, y, 0), joints.outer_limit_deg),
        ("inner", (y, -x, 0), joints.inner_limit_deg),
    )
    links, parent = [], BASE
    for number, (kind, xyz, stop_deg) in enumerate(hinges, start=2 * index):
        name = f"rotor_{index}_{kind}"
        axis: dict[str, Any] = {"xyz": xyz}
        if stop_deg is not None:
            stop = radians(stop_deg) + _STOP_PLAY_RAD
            axis["limit"] = {"lower": -stop, "upper": stop}
        links.append(_add_hinged(model, name, parent, axis, pose, inertial))
        add_system(
            model,
            "JointPositionController",
            joint_name=f"{name}_joint",
            topic=MOTORS,
            use_actuator_msg="true",
            actuator_number=number,
            use_velocity_commands="true",
            # Not the joint's own speed limit: DART ignores the servo of a light link that has one.
            cmd_max=joints.max_speed_rad_s,
        )
        parent = name
    can = {"radius": 0.07 * vehicle.arm_m, "length": 0.2 * vehicle.arm_m}
    add_visual(links[-1], (0, 0, -0.05 * vehicle.arm_m, *ZERO), _PALE, cylinder=can)
    return links


def _add_hinged(
    model: Element,
    name: str,
    parent: str,
    axis: dict[str, Any],
    pose: tuple[float, ...],
    inertial: dict[str, Any],
) -> Element:
    """Add a link that turns on another, about the joint NAME_joint."""
    link = add(model, "link", {"name": name}, pose=pose, inertial=inertial)
    joint = add(model, "joint", {"name": f"{name}_joint", "type": "revolute"}, axis=axis)
    SubElement(joint, "parent").text, SubElement(joint, "child").text = parent, name
    return link
