from xml.etree.ElementTree import tostring

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control.sim import load_scenario
from quat_control.sim.gazebo import sdf
from quat_control.sim.plant.params import default_plant
from quat_control.vehicle import load_vehicle

CORNERS = [(0.2, -0.15, 0.05), (-0.2, 0.15, 0.05), (0.2, 0.15, 0.05), (-0.2, -0.15, 0.05)]
SPINS = ["ccw", "ccw", "cw", "cw"]
BODY = """<link name="base_link"><inertial><mass>1.5</mass>
  <inertia><ixx>0.02</ixx><iyy>0.03</iyy><izz>0.045</izz></inertia></inertial></link>"""


def words(values):
    return " ".join(map(str, values))


def frame(axis="0 0 1", more=""):
    rotors = "".join(
        f"""<link name="rotor_{i}"><pose>{words(place)} 0 0 0</pose></link>
        <joint name="spin_{i}" type="revolute"><parent>base_link</parent><child>rotor_{i}</child>
        <axis><xyz>{axis}</xyz></axis></joint>"""
        for i, place in enumerate(CORNERS)
    )
    return f"""\n<?xml version="1.0"?><!-- a -- b --><sdf><model name="frame" gz:type="x">
        <pose>0 0 0.24 0 0 1</pose>{BODY}{rotors}{more}</model></sdf>"""


def motors(scope=""):
    return "".join(
        f"""<plugin name="m{i}"><linkName>{scope}rotor_{i}</linkName><motorNumber>{i}</motorNumber>
        <turningDirection>{SPINS[i]}</turningDirection><motorConstant>8e-6</motorConstant></plugin>"""
        for i in (2, 0, 3, 1)
    )


def urdf(names, extra=""):
    rotors = "".join(
        f"""<link name="{name}"/><joint name="j{i}" type="continuous"><parent link="base_link"/>
        <child link="{name}"/><origin xyz="{words(place)}"/><axis xyz="0 0 {(-1) ** i}"/></joint>"""
        for i, (name, place) in enumerate(zip(names, CORNERS, strict=True))
    )
    return f"""<robot name="r"><link name="base_link"><inertial><mass value="1.5"/>
        <inertia ixx="0.02" iyy="0.03" izz="0.045"/></inertial></link>{rotors}{extra}</robot>"""


@pytest.mark.parametrize("name", ["crazyflie", "x8", "tiltrotor"])
def test_the_world_that_gazebo_flies_gives_its_vehicle_back(imported, saved, name):
    true, spawn = load_vehicle(name), load_scenario("upset").start.truth(1)
    world = tostring(sdf.world(true, default_plant(true), spawn, 0.001), "unicode")
    made = imported("--from", saved(world))
    assert made.vehicle.wrench_matrix == pytest.approx(true.wrench_matrix, abs=1e-5)
    assert made.vehicle.inertia_kg_m2 == pytest.approx(true.inertia_kg_m2, rel=0.002)
    assert made.vehicle.thrust_coefficients_n_s2 == pytest.approx(
        true.thrust_coefficients_n_s2, 1e-3
    )
    assert (made.vehicle.mass_kg, made.motors.lag_s) == (true.mass_kg, true.motors.lag_s)
    assert ("can tilt" in made.warnings) == (name == "tiltrotor")


@pytest.mark.parametrize("merge", ["true", "false"])
def test_an_included_model_is_found_beside_it_and_motor_numbers_give_the_order(
    imported, refused, saved, merge
):
    include = f'<include merge="{merge}"><uri>model://frame</uri><pose>1 2 3 0 0 2</pose></include>'
    plugins = motors("" if merge == "true" else "frame::")
    path = saved(f'<sdf><model name="top">{include}{plugins}</model></sdf>', "top/model.sdf")
    assert "may be in model://frame, which was not found" in refused("--from", path)
    saved(frame(), "frame/frame.sdf")
    saved("<model><sdf>frame.sdf</sdf></model>", "frame/model.config")
    made = imported("--from", path.parent)
    assert (made.places, made.spins.split()) == (CORNERS, SPINS)
    assert not {"spin", "inertia_kg_m2", "thrust_coefficient_n_s2"} & set(made.guesses)


@pytest.mark.parametrize(
    ("axis", "spins"), [("0 0 1", "ccw ccw cw cw"), ("0 0 -1", "cw cw ccw ccw")]
)
def test_ardupilots_plugin_turns_about_the_joints_axis(imported, saved, axis, spins):
    controls = "".join(
        f"""<control channel="{i}"><type>VELOCITY</type><jointName>iris::spin_{i}</jointName>
        <multiplier>{838 if i < 2 else -838}</multiplier></control>"""
        for i in (3, 2, 1, 0)
    )
    gimbal = "<control channel='8'><type>COMMAND</type><jointName>tilt</jointName></control>"
    made = imported("--from", saved(frame(axis, f"<plugin>{controls}{gimbal}</plugin>")))
    assert (made.places, made.spins) == (CORNERS, spins)


def test_a_turned_payload_adds_its_inertia_in_both_formats(imported, saved):
    """The payload is two point masses, which scipy places."""
    mount, turn = Rotation.from_euler("xyz", [0.3, -0.5, 1.0]), Rotation.from_euler("z", 90, True)
    ends = np.add(turn.apply([[0.1, 0, 0], [-0.1, 0, 0]]), (0.04, 0, 0))
    ends = np.add(mount.apply(ends), (0.05, 0, -0.1))
    points, masses = np.vstack([ends, [0, 0, 0]]), np.array([0.25, 0.25, 1.5])
    centre = masses @ points / 2.0
    squares = masses @ (points - centre) ** 2
    inertia = squares.sum() - squares + (0.02, 0.03, 0.045)
    as_sdf = f"""<frame name="mount"><pose rotation_format="quat_xyzw">0.05 0 -0.1
        {words(mount.as_quat())}</pose></frame>
        <link name="camera"><pose relative_to="mount" degrees="true">0.04 0 0 0 0 90</pose>
        <inertial><mass>0.5</mass><inertia><iyy>0.005</iyy><izz>0.005</izz></inertia></inertial>
        </link>"""
    as_urdf = f"""<joint name="mount" type="fixed"><parent link="base_link"/><child link="camera"/>
        <origin xyz="0.05 0 -0.1" rpy="0.3 -0.5 1.0"/></joint><link name="camera"><inertial>
        <origin xyz="0.04 0 0" rpy="0 0 {np.pi / 2}"/><mass value="0.5"/>
        <inertia iyy="0.005" izz="0.005"/></inertial></link>"""
    names = [f"rotor_{i}" for i in range(4)]
    for text in frame(more=as_sdf + motors()), urdf(names, f"{as_urdf}<gazebo>{motors()}</gazebo>"):
        vehicle = imported("--from", saved(text)).vehicle
        assert vehicle.mass_kg == 2.0
        assert vehicle.centre_of_mass_m == pytest.approx(centre, abs=1e-5)
        assert vehicle.inertia_kg_m2 == pytest.approx(inertia, rel=1e-3)


def test_spins_that_a_model_does_not_give_are_a_guess_that_can_be_replaced(imported, saved):
    path = saved(urdf(["prop4", "prop1", "prop2", "prop3"]))
    made = imported("--from", path)
    assert (made.places, made.spins) == ([*CORNERS[1:], CORNERS[0]], "ccw cw cw ccw")
    assert "spin" in made.guesses and "--spins" in made.warnings
    made = imported("--mass 3 --spins cw,ccw,ccw,cw --from", path)
    assert made.spins == "cw ccw ccw cw" and "spin" not in made.guesses
    assert made.vehicle.inertia_kg_m2 == (0.04, 0.06, 0.09) and "inertia_kg_m2" in made.guesses
    made = imported("--from", saved(urdf(["a_cw_prop", "b_cw_prop", "c_ccw_prop", "d_ccw_prop"])))
    assert made.spins == "cw cw ccw ccw" and "in the file's order" in made.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<sdf>\n<model></sdf>", ":2: is not valid XML: mismatched tag"),
        ("<html/>", "expected <sdf> or <robot>"),
        ("<robot><xacro:include/></robot>", "expand them with 'xacro"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><sdf/>', "entities"),
        (f"<sdf><model>{BODY}</model></sdf>", "has no motor plugins"),
        (frame().replace("1.5", "1,5"), "the mass of base_link is '1,5'"),
        (frame(axis="1 0 0"), "rotor_0: axis is"),
        (frame(more=motors("other_")), "has no motor's link 'other_rotor_2'"),
        (frame(more=motors().replace(">cw", ">left")), "turningDirection of rotor_2 is 'left'"),
        (frame(more='<link name="a"><pose relative_to="a"/></link>'), "form a loop"),
        (frame(more="<include><uri>input.txt</uri></include>"), "includes itself"),
        (urdf(["prop1", "prop2", "prop3", "base_link"]), "form a loop"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_models_are_refused(refused, saved, text, cause):
    assert cause in refused("--from", saved(text))
