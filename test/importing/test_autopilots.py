import numpy as np
import pytest
from support.data import recording

from quat_control.links.throttle import throttle_for
from quat_control.vehicle import load_vehicle

# A wide quadrotor with its motors above the centre of mass, in PX4's forward, right, down.
ROTORS = [(0.15, 0.24, 0.05), (-0.15, -0.19, 0.05), (0.15, -0.24, -0.05), (-0.15, 0.19, -0.05)]
PLACES = [(0.15, -0.24, 0.02), (-0.15, 0.19, 0.02), (0.15, 0.24, 0.02), (-0.15, -0.19, 0.02)]
FORMS = {
    "QGroundControl": "1\t1\t{}\t{}\t9",
    "param show": "\x1b[Kx + {} [21,97] : {}",
    "script": "param set-default {} {}  # a comment",
    "ulog_params": "{},{}",
    "MAVProxy": "{:<16} {}",
    "spreadsheet": '"{}";"{}";;',
}


def px4(rotors=ROTORS, form="script", **more):
    values = {"CA_ROTOR_COUNT": len(rotors)}
    for index, (x, y, km) in enumerate(rotors):
        parts = {"PX": x, "PY": y, "PZ": -0.02, "KM": km}
        values |= {f"CA_ROTOR{index}_{key}": value for key, value in parts.items()}
    lines = [FORMS[form].format(*item) for item in (values | more).items() if item[1] is not None]
    return "# Onboard parameters\nnsh> param show\n" + "\r\n".join(lines)


def hover_throttle(vehicle, curve):
    return throttle_for(vehicle.motors, vehicle.lift_coefficient_n_s2, vehicle.weight_n, curve)


@pytest.mark.parametrize("form", FORMS)
def test_px4s_parameters_in_every_form(imported, saved, form):
    text = px4(form=form)
    if form == "spreadsheet":
        text = text.replace(".", ",")
    made = imported("--mass 1.5 --from", saved(text, encoding="utf-16" if "s" in form else "utf-8"))
    assert (made.places, made.spins) == (PLACES, "ccw ccw cw cw")
    assert "torque_per_thrust_m" in made.guesses and "arms are not 0.263 m" in made.warnings


def test_the_wrench_is_the_one_that_px4_allocates_with(imported, saved):
    """Its columns are ct [a, p x a - km a], in forward, right, down."""
    rotors = [(x, y, 0.4 * km) for x, y, km in ROTORS]
    axes = [(0.01, -0.02, -1), (0, 0.01, -1), (-0.01, 0, -1), (0.03, 0.03, -1)]
    more = {
        f"CA_ROTOR{i}_A{n}": v for i, a in enumerate(axes) for n, v in zip("XYZ", a, strict=True)
    }
    made = imported("--mass 1.5 --from", saved(px4(rotors, **more, CA_ROTOR1_CT=5.2)))
    for index, ((x, y, km), axis) in enumerate(zip(rotors, axes, strict=True)):
        a = np.array(axis) / np.linalg.norm(axis)
        column = np.concatenate([a, np.cross((x, y, -0.02), a) - km * a])
        ours = made.vehicle.wrench_matrix[:, index] * (1, -1, -1, 1, -1, -1)
        assert ours == pytest.approx(column, abs=1e-4)
    assert [rotor.thrust_factor for rotor in made.vehicle.rotors] == [1, 0.8, 1, 1]


def test_px4s_default_positions_are_not_metres(imported, refused, saved):
    path = saved(px4([(np.sign(x), np.sign(y), km) for x, y, km in ROTORS], CA_ROTOR0_KM=None))
    assert "are not metres; add --arm" in refused("--mass 100 --from", path)
    made = imported("--mass 2 --arm 0.246 --from", path)
    assert np.array(made.places)[:, :2] == pytest.approx(
        np.array(load_vehicle("x500").arms_m)[:, :2], abs=1e-3
    )
    assert made.spins == "ccw ccw cw cw" and "position_m" in made.guesses


def test_a_script_brings_the_one_that_it_runs(imported, saved):
    saved(px4(), "4001_base")
    script = ". ${R}etc/init.d/airframes/4001_base\nparam set-default CA_ROTOR0_PX 0.16"
    assert imported("--mass 1.5 --from", saved(script)).places == [(0.16, -0.24, 0.02), *PLACES[1:]]


def test_the_bridges_then_give_the_autopilots_own_hover_throttle(imported, saved):
    text = px4(MPC_THR_HOVER=0.35, THR_MDL_FAC=0.3, PWM_AUX_FUNC2=101, PWM_AUX_MIN2=1180)
    made = imported("--mass 1.5 --from", saved(text + "\nparam set PWM_AUX_MAX2 1900"))
    assert hover_throttle(made.vehicle, 0.3) == pytest.approx(0.35, abs=0.002)
    assert made.motors.min_speed_rad_s / made.motors.max_speed_rad_s == pytest.approx(0.2, abs=1e-3)
    text = "FRAME_CLASS,2\nFRAME_TYPE,1\nMOT_THST_HOVER,0.22\nMOT_THST_EXPO,0.7 # 15 in"
    vehicle = imported("--mass 3 --arm 0.35 --from", saved(text)).vehicle
    assert hover_throttle(vehicle, 0.7) == pytest.approx(0.22, abs=0.002)


@pytest.mark.parametrize(
    ("frame_class", "frame_type", "motors"),
    [
        (1, 1, "45 ccw, -135 ccw, -45 cw, 135 cw"),
        (1, 3, "45 cw, -135 cw, -45 ccw, 135 ccw"),
        (1, 12, "135 cw, 45 ccw, -135 ccw, -45 cw"),
        (1, 13, "45 ccw, -45 cw, -135 ccw, 135 cw"),
        (1, 14, "45 ccw, 135 cw, -135 ccw, -45 cw"),
        (1, 18, "135 ccw, 45 cw, -135 cw, -45 ccw"),
        (2, 0, "0 cw, 180 ccw, -120 cw, 60 ccw, -60 ccw, 120 cw"),
        (3, 0, "0 cw, 180 cw, 45 ccw, 135 ccw, -45 ccw, -135 ccw, -90 cw, 90 cw"),
        (4, 14, "45 ccw, 45 cw, 135 cw, 135 ccw, -135 ccw, -135 cw, -45 cw, -45 ccw"),
        (5, 1, "60 ccw, -60 cw, -60 ccw, 180 cw, 60 cw, 180 ccw"),
    ],
)
def test_ardupilots_frames_by_their_angles(imported, saved, frame_class, frame_type, motors):
    """Its angles are clockwise from the nose."""
    path = saved(f"FRAME_CLASS,{frame_class}\nFRAME_TYPE,{frame_type}.000000 @READONLY\n")
    vehicle = imported("--mass 2 --arm 0.3 --from", path).vehicle
    for rotor, motor in zip(vehicle.rotors, motors.split(", "), strict=True):
        angle, spin = np.radians(float(motor.split()[0])), motor.split()[1]
        place = pytest.approx((0.3 * np.cos(angle), -0.3 * np.sin(angle)), abs=1e-4)
        assert (rotor.position_m[:2], rotor.spin) == (place, spin)


def test_a_frame_stands_in_only_where_the_file_has_none(imported, refused, saved):
    path, flags = saved("FRAME 1\nTHR_MID 400"), "--mass 2 --arm 0.3"
    assert "no FRAME_CLASS; add --frame" in refused(f"{flags} --from", path)
    assert "from THR_MID" in imported(f"{flags} --frame hexa --from", path).text
    assert "leave out --frame" in refused(f"{flags} --frame hexa --from", saved(px4()))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (px4(CA_AIRFRAME=2), "CA_AIRFRAME is 2"),
        (px4(CA_ROTOR_COUNT=None), "CA_ROTOR_COUNT is missing"),
        (px4(CA_ROTOR_COUNT=6), "CA_ROTOR4_PX is missing"),
        (px4(CA_ROTOR2_KM=None), "CA_ROTOR2_KM are left out"),
        (px4(CA_ROTOR2_KM=0), "KM must give its spin"),
        (px4(CA_ROTOR2_PX="$ARM"), ":12: CA_ROTOR2_PX is '$ARM'"),
        (px4(form="ulog_params", CA_ROTOR2_PY="n/a"), ":13: CA_ROTOR2_PY has no number"),
        (px4(form="QGroundControl", CA_ROTOR2_PY=""), ":13: CA_ROTOR2_PY has no number"),
        (px4(CA_ROTOR2_PX="nan"), "CA_ROTOR2_PX is nan"),
        (px4() + "\nparam set CA_ROTOR0_PX 0.3", "another value on line 4"),
        (px4([(4 * x, 4 * y, km) for x, y, km in ROTORS]), "too long for 1.5 kg; add --arm"),
        (px4(SYS_CTRL_ALLOC=0, SYS_AUTOSTART=4041), "airframe 4041 is not known"),
        ("FRAME_CLASS,7\nFRAME_TYPE,1", "class 7 and type 1 cannot be imported"),
        ("FRAME_CLASS,1\nFRAME_TYPE,4", "class 1 and type 4 cannot be imported"),
        ("FRAME_CLASS,1", "no FRAME_TYPE"),
        ("FRAME_CLASS,1\nFRAME_TYPE,0\nCRUISE_SPEED,2", "Rover"),
        ("shopping list", "has neither"),
        (" \n", "is empty"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_would_give_a_wrong_vehicle_is_refused(refused, saved, text, cause):
    assert cause in refused("--mass 1.5 --from", saved(text))


@pytest.mark.parametrize(
    ("name", "origin"),
    [
        ("px4_sitl_takeoff_land.ulg", "the sign of CA_ROTOR*_KM"),
        ("bagel_px4_flight.ulg", "PX4's airframe 4011"),
        ("arducopter_log171.bin", "frame class 1 and type 1"),
        ("arducopter_bench.tlog", "frame class 1 and type 1"),
    ],
)
def test_real_logs(imported, name, origin):
    made = imported("--mass 1.5 --arm 0.25 --from", recording(name))
    assert np.sign(made.places)[:, :2].tolist() == [[1, -1], [-1, 1], [1, 1], [-1, -1]]
    assert made.spins == "ccw ccw cw cw" and origin in made.text
