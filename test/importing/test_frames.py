import re
from pathlib import Path

import numpy as np
import pytest

from quat_control import sim
from quat_control.importing.frames import FRAMES
from quat_control.vehicle import load_vehicle

# PX4's generic airframes: forward, right and the sign of KM, where + is ccw.
PX4 = {
    "quad-x": [(1, 1, 1), (-1, -1, 1), (1, -1, -1), (-1, 1, -1)],
    "quad+": [(0, 1, 1), (0, -1, 1), (1, 0, -1), (-1, 0, -1)],
    "Hexacopter": [
        *[(0, 50, -1), (0, -50, 1), (43, -25, -1)],
        *[(-43, 25, 1), (43, 25, 1), (-43, -25, -1)],
    ],
    "OCTO_X": [
        *[(46, 19, -1), (-46, -19, -1), (19, 46, 1), (-46, 19, 1)],
        *[(46, -19, 1), (-19, -46, 1), (19, -46, -1), (-19, 46, -1)],
    ],
    "x8": [
        *[(1, 1, 1), (1, -1, -1), (-1, -1, 1), (-1, 1, -1)],
        *[(1, -1, 1), (1, 1, -1), (-1, 1, 1), (-1, -1, -1)],
    ],
    "y6": [(25, 43, -1), (25, 43, 1), (-50, 0, -1), (-50, 0, 1), (25, -43, -1), (25, -43, 1)],
}
FLIGHT = sim.parse_scenario("""
duration_s: 8
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4, pose: {position_m: [1, 1, 1.5], yaw_deg: 30}}
limits:
  - {measure: position_error_m, from_s: 7.5, max: 0.1}
  - {measure: tilt_deg, from_s: 7.5, max: 5}
  - {measure: yaw_error_deg, from_s: 7.5, max: 3}
""")


@pytest.mark.parametrize("name", PX4)
def test_the_common_frames_are_in_px4s_order_too(imported, name):
    vehicle = imported(f"--frame {name} --mass 2 --arm 300mm").vehicle
    for rotor, (forward, right, sign) in zip(vehicle.rotors, PX4[name], strict=True):
        place = 0.3 * np.array([forward, -right]) / np.hypot(forward, right)
        assert rotor.position_m[:2] == pytest.approx(place, abs=0.002)
        assert rotor.spin_sign == sign


@pytest.mark.parametrize("name", FRAMES)
def test_every_frame_is_balanced_and_its_lower_rotors_are_weaker(imported, name):
    vehicle = imported(f"--frame {name} --mass 2 --arm 0.3").vehicle
    assert vehicle.arm_m == pytest.approx(0.3, abs=1e-4)
    assert sum(rotor.spin_sign for rotor in vehicle.rotors) == 0
    assert np.mean(vehicle.arms_m, axis=0) == pytest.approx([0, 0, 0], abs=0.08)
    assert all((r.thrust_factor < 1) == (r.position_m[2] < 0) for r in vehicle.rotors)


def test_the_manual_names_every_frame():
    page = (Path(__file__).parents[2] / "docs" / "vehicles.md").read_text()
    rows = re.findall(r"^\| `(\w+-)` \|[^|]*\|([^|]*)\|", page, re.M)
    named = [start + end for start, ends in rows for end in re.findall(r"`([\w-]+)`", ends)]
    assert sorted(named) == sorted(FRAMES)


@pytest.mark.parametrize(
    ("preset", "frame", "inches"),
    [("x500", "quad", 10), ("racer", "quad", 5), ("crazyflie", "quad", 1.8), ("x8", "x8", 10)],
)
def test_the_guesses_fly_the_true_vehicle(imported, preset, frame, inches):
    true = load_vehicle(preset)
    flags = f"--frame {frame} --mass {true.mass_kg} --arm {true.arm_m:.4f} --prop {inches}"
    guessed = imported(flags).vehicle
    plant = {
        "inertia_scale": true.inertia_kg_m2[1] / guessed.inertia_kg_m2[1],
        "lag_scale": true.motors.lag_s / guessed.motors.lag_s,
        "thrust_scale": true.max_thrust_n / guessed.max_thrust_n,
    }
    summary = sim.run(FLIGHT, guessed, plant=plant)
    assert (summary.failures, summary.faults) == ((), ())


def test_the_propeller_is_near_a_measured_one(imported):
    """A 9.4 in propeller gave 401 g at 5688 rpm on a thrust stand."""
    motors = imported("--frame quad --mass 1.2 --arm 0.225 --prop 9.4x5").motors
    thrust_n = motors.thrust_coefficient_n_s2 * (5688 * np.pi / 30) ** 2
    assert thrust_n == pytest.approx(0.401 * 9.81, rel=0.1)


def test_every_guess_is_marked_in_the_file_and_nothing_else_is(imported):
    made = imported("--frame quad --mass 750g --arm 0.11 --max-thrust 1000g")
    marked = re.findall(r"^[ #]*(\w+):.* GUESS, from", made.text, re.M)
    assert sorted(marked) == sorted(made.guesses)
    assert {"inertia_kg_m2", "lag_up_s", "thrust_coefficient_n_s2"} <= set(marked)
    assert not {"mass_kg", "max_speed_rad_s", "spin"} & set(marked)
    assert made.motors.max_thrust_n == pytest.approx(9.81, rel=0.002)
    assert "spin: ccw}  # motor 1, front right" in made.text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--mass 1", "give --from FILE or --frame NAME"),
        ("--frame qaud-x", "did you mean 'quad-x'"),
        ("--frame quad --arm 0.2", "add --mass"),
        ("--frame quad --mass 1", "add --arm"),
        ("--frame quad --mass 1 --arm 250", "expected such as 0.25 (m) or 250mm"),
        ("--frame quad --mass nan --arm 0.2", "expected such as 1.5 (kg)"),
        ("--frame quad --mass 750 --arm 0.11", "check --mass, which is in kg"),
        ("--frame quad --mass 1 --arm 0.11 --prop 12", "does not fit"),
        ("--frame quad --mass 1 --arm 0.2 --prop 1045", "10x4.5"),
        ("--frame quad --mass 1 --arm 0.2 --max-thrust 900", "12N, 1.2kg or 1200g"),
        ("--frame quad --mass 2 --arm 0.2 --max-thrust 400g", "cannot lift itself"),
        ("--frame quad --mass 1 --arm 0.2 --spins cw,ccw", "2 spins, for 4 rotors"),
        ("--frame quad --mass 1 --arm 0.2 --spins cw,cw,cw,cw", "neighbours spin opposite"),
        ("--from nothing.ulg", "there is no such file"),
    ],
)
def test_bad_flags_are_refused_with_the_cause(refused, flags, cause):
    assert cause in refused(flags)


def test_no_file_is_lost(refused, saved):
    flags, source = "--mass 1 --arm 0.2 --from", saved("FRAME_CLASS,1\nFRAME_TYPE,1\n")
    assert "would replace an input" in refused(flags, source, "--output", source, "--force")
    old = saved("mine", "old.yaml")
    assert "already exists" in refused(flags, source, "--output", old)
    assert "cannot lift" in refused(flags, source, "--output", old, "--force", "--max-thrust", "1N")
    assert (old.read_text(), source.read_text()[:5]) == ("mine", "FRAME")
