"""The tuner's short flights, against the whole simulator and against control theory."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from quat_control import sim
from quat_control.config import default_params
from quat_control.rotations.floats import from_rpy
from quat_control.sim.plant.params import default_plant
from quat_control.tuning.tune.margins import is_stable, keeps_margins, margins, ringing
from quat_control.tuning.tune.measures import axes_of, noise_percent, response
from quat_control.tuning.tune.rig import Rig
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")


def rig(params=None, plant=None, whole=False):
    chosen = default_params(X500).updated(params or {})
    return Rig(X500, chosen, default_plant(X500).updated(plant or {}), 0, whole)


@pytest.mark.parametrize("law", ["ladrc1", "ladrc2", "han", "pid_eso", "pid"])
def test_the_lean_loop_commands_what_the_autopilot_does(law):
    lean = rig({"law.kind": law, "filter.lowpass_hz": 60, "model.learn_b0": True})
    ours, theirs = (
        np.array([speeds for *_, speeds in r.fly(0.4, from_rpy(0.5, -0.2, 0.4), noisy=True)])
        for r in (lean, replace(lean, whole=True))
    )
    assert np.ptp(theirs) > 100
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_noise_is_that_of_a_hover_in_the_simulator():
    hover = sim.parse_scenario(
        "duration_s: 9\nstart: {position_m: [0, 0, 50]}\n"
        "events: [{at_s: 0, attitude: {}}, {at_s: 0, request: arm}]"
    )
    speeds = sim.run(hover, X500, seed=5).history.speeds_rad_s[250:]
    expected = 100 * np.sqrt(speeds.var(axis=0).mean()) / X500.hover_speed_rad_s
    assert np.hypot(*noise_percent(rig(), 8.0).values()) == pytest.approx(expected, rel=0.08)


def test_margins_are_those_of_the_loop_s_frequency_response():
    """With no delay declared and no I, D or feed-forward, the PID law is a plain cascade."""
    motors = replace(X500.motors, lag_up_s=0.02, lag_down_s=0.02)
    vehicle = replace(X500, motors=motors, rotor_drag_kg=0.0)
    gains = {"angle_gain": 5, "rate_gain": 30, "feed_forward": 0, "lead": 0}
    law = {"kind": "pid", "pid_p": 1, "pid_i": 0, "pid_d": 0}
    params = default_params(vehicle)
    params = replace(params, tilt=params.tilt.updated(gains), law=params.law.updated(law))
    params = params.updated({"model.delay_s": 0})
    flown = Rig(vehicle, params, default_plant(vehicle).updated({"delay_s": 0.016}), 0)
    found = margins(flown, axes_of(flown)[0], 0.02, 2.5)

    s = 1j * np.linspace(1, 150, 20000)
    loop = 30 * (s + 5) / s**2 / (0.02 * s + 1) * np.exp(-s * (0.016 + 0.002))
    crossing, reversal = np.argmax(abs(loop) < 1), np.argmax(loop.imag > 0)
    delay_s = np.angle(-loop[crossing]) / s[crossing].imag
    assert 0.85 * delay_s < found.delay_s <= delay_s
    assert 0.9 < found.gain_up * abs(loop[reversal]) <= 1.0


def test_a_short_flight_foretells_a_long_one():
    flown = rig()
    tilt = axes_of(flown)[0]
    stresses = [(1, 0.01), (1, 0.022), (1, 0.03), (1, 0.08), (2.5, 0), (3.5, 0), (0.5, 0), (0.2, 0)]
    long = [is_stable(flown, tilt, *stress) for stress in stresses]
    assert [ringing(flown, tilt, *stress) == 0 for stress in stresses] == long
    assert sum(long) == 4


def test_a_swing_that_only_a_large_step_starts_counts_against_the_margin():
    gains = {"angle_gain": 16.6, "braking_rad_s2": 82.9, "max_rate_rad_s": 12, "rate_gain": 24.8}
    gains |= {"feed_forward": 0.401, "observer_bandwidth_rad_s": 165, "observer_damping": 0.259}
    gains |= {"direct_share": 0.172, "slow_bandwidth_rad_s": 26.3, "lead": 0.125}
    flown = rig({f"tilt.{name}": value for name, value in gains.items()})
    tilt = axes_of(flown)[0]
    assert ringing(flown, tilt, 2.5, 0) == 0 < ringing(flown, tilt, 2.5, 0, step=True)
    assert not keeps_margins(flown, tilt, 0.006, 2.5) and keeps_margins(flown, tilt, 0.006, 2.3)
    light = sim.run("step", X500, flown.params.values(), {"inertia_scale": 1 / 2.5})
    assert np.abs(light.history.rate_rad_s[-50:]).max() > 0.5


def test_the_gust_figure_is_the_rms_under_random_torque():
    flown = rig()
    tilt = axes_of(flown)[0]
    load = tilt.along(0.14 * tilt.authority_rad_s2)
    step = [
        np.degrees(2 * np.dot(q[1:], tilt.direction)) for q, *_ in flown.fly(2, load_rad_s2=load)
    ]
    keep, white = np.exp(-0.004 / 0.1), np.random.default_rng(0).standard_normal(200_000)
    tilts = lfilter(np.diff(step), 1, lfilter([np.sqrt(1 - keep**2)], [1, -keep], white))
    assert response(flown, tilt).gust_rms_deg == pytest.approx(tilts.std(), rel=0.06)


def test_wild_gains_give_finite_figures_and_no_margin():
    wild = {"tilt.rate_gain": 200, "tilt.angle_gain": 50, "tilt.lead": 5, "model.delay_s": 0}
    flown = rig(wild, whole=True)
    tilt = axes_of(flown)[0]
    assert np.isfinite(response(flown, tilt)).all()
    assert margins(flown, tilt, 0.012, 2.5).gain_up == 0
