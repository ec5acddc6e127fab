"""The slung load and ground effect, against closed forms and scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from quat_control.rotations.floats import IDENTITY, ZERO, from_rpy
from quat_control.sim.gazebo.loads import Loads
from quat_control.sim.plant.body import Body
from quat_control.sim.plant.effect_base import Situation
from quat_control.sim.plant.ground_effect import GroundEffect
from quat_control.sim.plant.legs import leg_m
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.sling import SlungLoad
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.vehicle import load_vehicle

X500, G, STEP = load_vehicle("x500"), 9.81, 0.004
HOVER, UP = [X500.hover_speed_rad_s] * 4, np.array([0.0, 0.0, 1.0])
ALOFT = Truth(position_m=(0.0, 0.0, 50.0), on_ground=False)


def params(**settings):
    changes = {name.replace("__", "."): value for name, value in settings.items()}
    return default_plant(X500).updated({"drag_scale": 0, **changes})


def held(height_m, q=IDENTITY, air=ZERO):
    """The rotors are `height_m` above the ground."""
    return Situation((0, 0, height_m - leg_m(X500)), ZERO, q, ZERO, air, HOVER, ())


def test_a_load_under_a_free_vehicle_swings_at_the_textbook_period_and_keeps_its_energy():
    body = Body(X500, params(sling__mass_kg=0.5, sling__cable_m=0.8), ALOFT)
    sling, across = body.effects.sling, []
    sling.velocity_m_s = (0.3, 0.0, 0.0)
    for _ in range(2500):
        body.advance(STEP, (0, 0, 2.5 * G, 0, 0, 0), ZERO, HOVER)
        across.append(sling.line_m[0])
    crossings = np.flatnonzero(np.diff(np.sign(across)))
    period_s = 2 * np.pi * np.sqrt(0.8 / G * 2.0 / 2.5)
    assert 2 * STEP * np.diff(crossings).mean() == pytest.approx(period_s, rel=0.005)
    assert max(across[-500:]) == pytest.approx(max(across[:500]), rel=0.01)


def test_a_wide_swing_from_an_offset_hook_matches_a_rigid_rod_in_scipy():
    hook, inertia, thrust = np.array([0.01, 0, -0.08]), np.array(X500.inertia_kg_m2), 2.4 * G

    def slope(_, state):
        _, v, line, load_v, w = state[:15].reshape(5, 3)
        turn = state[15:].reshape(3, 3)
        parting = load_v - v - turn @ np.cross(w, hook)

        def accelerations(tension):
            a = (thrust * turn[:, 2] + tension * line) / 2.0 - G * UP
            dw = (np.cross(hook, turn.T @ line * tension) - np.cross(w, inertia * w)) / inertia
            load_a = -tension * line / 0.4 - G * UP
            hook_a = a + turn @ (np.cross(dw, hook) + np.cross(w, np.cross(w, hook)))
            return line @ (load_a - hook_a) + parting @ parting, a, load_a, dw

        free, unit = accelerations(0)[0], accelerations(1)[0]
        _, a, load_a, dw = accelerations(free / (free - unit))  # The length stays 1 m.
        return np.r_[v, a, parting, load_a, dw, np.cross(turn, w).ravel()]

    start = np.r_[ALOFT.position_m, ZERO, -UP, (1.5, 1, 0), ZERO, np.eye(3).ravel()]
    end = solve_ivp(slope, (0, 1), start, rtol=1e-6, atol=1e-8).y[:, -1]
    body = Body(X500, params(sling__mass_kg=0.4, sling__hook_m=hook.tolist()), ALOFT)
    body.effects.sling.velocity_m_s = (1.5, 1.0, 0.0)
    for _ in range(250):
        body.advance(STEP, (0, 0, thrust, 0, 0, 0), ZERO, HOVER)
    turned = Rotation.from_quat(np.roll(body.orientation_wxyz, -1)).as_matrix()
    assert body.position_m == pytest.approx(end[:3], abs=0.02)
    assert turned.ravel() == pytest.approx(end[15:], abs=0.03)
    assert body.effects.swing_rad == pytest.approx(np.arccos(-end[8]), abs=0.02)


def test_a_load_thrown_up_flies_free_until_the_cable_catches_it():
    sling = SlungLoad(X500, params(sling__mass_kg=0.4))
    sling.velocity_m_s = (0.0, 0.0, 3.0)
    pulls = np.array([sling.advance(held(50), STEP)[2] for _ in range(500)])
    assert STEP * np.flatnonzero(pulls)[0] == pytest.approx(2 * 3 / G, abs=2 * STEP)
    assert pulls.max() == 0 and pulls[-1] == pytest.approx(-0.4 * G, rel=1e-3)


def test_a_load_on_the_ground_pulls_nothing_has_no_swing_and_slides_to_a_stop():
    plant = Plant(X500, params(sling__mass_kg=1))
    plant.step()
    plant.effects.sling.velocity_m_s = (2.0, 0.0, 0.0)
    for _ in range(100):
        plant.step()
    assert plant.truth.swing_rad is None and plant.truth.position_m == pytest.approx(ZERO, abs=1e-4)
    slide_m = 2.0**2 / (2 * 0.8 * G)
    assert plant.effects.sling.line_m == pytest.approx((slide_m, 0, -leg_m(X500)), abs=0.005)


@pytest.mark.parametrize(("radii", "gain"), [(0.3, 1 / 3), (0.5, 1 / 3), (1, 1 / 15), (2, 1 / 63)])
def test_ground_effect_gives_cheeseman_and_bennetts_thrust_in_both_plants(radii, gain):
    plant = params(ground__effect_radius_m=0.4)
    start = ALOFT._replace(position_m=held(0.4 * radii).position_m)
    ours = Plant(X500, plant, start)
    ours.command(HOVER)
    ours.step()
    assert ours.truth.velocity_m_s[2] / ours.truth.time_s == pytest.approx(gain * G, rel=0.01)
    force, _ = Loads(X500, plant, STEP, 0).advance(start, ZERO, HOVER, ())
    assert force == pytest.approx((0, 0, gain * X500.weight_n))


def test_ground_effect_levels_the_vehicle_and_fades_with_speed_tilt_and_health():
    effect = GroundEffect(X500, params(ground__effect_radius_m=0.2))
    assert effect.advance(held(0.2, from_rpy(0.2, 0, 0)), STEP)[3] < 0
    induced = np.sqrt(X500.weight_n / 4 / (2 * 1.225 * np.pi * 0.2**2))
    lift = effect.advance(held(0.2, air=(induced, 0, 0)), STEP)[2]
    assert lift == pytest.approx(X500.weight_n / 31)
    assert not any(effect.advance(held(0.2, from_rpy(3, 0, 0)), STEP))
    effect.disturb(Disturbance(rotor_health=(0, 1, 1, 1)))
    assert effect.advance(held(0.2), STEP)[2] == pytest.approx(0.75 * X500.weight_n / 15)
