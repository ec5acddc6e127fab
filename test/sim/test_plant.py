"""The plant against RotorPy, against closed forms and against conservation laws."""

import dataclasses
from math import exp, radians, sqrt, tan

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control.rotations.floats import from_rpy, tilt_of
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.plant.wind import Wind
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")
HOVER = [X500.hover_speed_rad_s] * 4
ALOFT = Truth(position_m=(0.0, 0.0, 500.0), on_ground=False)
G = 9.81


def make(start=ALOFT, vehicle=X500, seed=0, **settings):
    changes = {name.replace("__", "."): value for name, value in settings.items()}
    return Plant(vehicle, default_plant(vehicle).updated(changes), start, seed)


def fly(plant, seconds, speeds=None):
    """Return the true state, the IMU sample and the fix of every step."""
    log, end = [], plant.truth.time_s + seconds - 1e-9
    while plant.truth.time_s < end:
        if speeds is not None:
            plant.command(speeds)
        sample, fix = plant.step()
        log.append((plant.truth, sample, fix))
    return log


def rotation(q_wxyz):
    return Rotation.from_quat(np.roll(q_wxyz, -1))


@pytest.mark.parametrize("name", ["x500", "crazyflie"])
@pytest.mark.parametrize("rate_hz", [50, 250])
def test_open_loop_flight_matches_rotorpy(name, rate_hz):
    multirotor = pytest.importorskip("rotorpy.vehicles.multirotor")
    vehicle = load_vehicle(name)
    # RotorPy has one motor lag for both directions.
    motors = dataclasses.replace(vehicle.motors, lag_down_s=vehicle.motors.lag_up_s)
    vehicle = dataclasses.replace(vehicle, motors=motors)
    peer = multirotor.Multirotor(
        dict(
            zip(("Ixx", "Iyy", "Izz"), vehicle.inertia_kg_m2, strict=True),
            **dict.fromkeys(("Ixy", "Ixz", "Iyz", "k_z", "k_flap", "rotor_speed_min"), 0.0),
            **dict.fromkeys(("c_Dx", "c_Dy", "c_Dz"), vehicle.body_drag_kg_m),
            mass=vehicle.mass_kg,
            num_rotors=4,
            rotor_pos={i: np.array(rotor.position_m) for i, rotor in enumerate(vehicle.rotors)},
            rotor_directions=np.array([-1, -1, 1, 1]),  # The way each turns the body.
            rotor_speed_max=motors.max_speed_rad_s,
            k_eta=motors.thrust_coefficient_n_s2,
            k_m=motors.thrust_coefficient_n_s2 * motors.torque_per_thrust_m,
            k_d=vehicle.rotor_drag_kg,
            tau_m=motors.lag_up_s,
        ),
        control_abstraction="cmd_motor_speeds",
    )
    peer.integrator_kwargs = {"rtol": 1e-7, "atol": 1e-9}
    start = Truth(0.0, (0, 0, 500), (2, -1, 0.5), from_rpy(0.3, -0.2, 1.0), (1, -2, 3), False)
    wind = (3.0, 1.0, -0.5)
    plant = make(start, vehicle, delay_s=0, imu__rate_hz=rate_hz, wind_m_s=wind)
    state = {
        "x": np.array(start.position_m, float),
        "v": np.array(start.velocity_m_s, float),
        "q": np.roll(start.orientation_wxyz, -1),
        "w": np.array(start.rate_rad_s, float),
        "wind": np.array(wind),
        "rotor_speeds": np.full(4, vehicle.hover_speed_rad_s),
    }
    rng = np.random.default_rng(1)
    for _ in range(20):
        speeds = vehicle.hover_speed_rad_s * rng.uniform(0.85, 1.15, 4)
        fly(plant, 0.04, speeds.tolist())
        state = peer.step(state, {"cmd_motor_speeds": speeds}, 0.04)
    truth = plant.truth
    assert truth.position_m == pytest.approx(state["x"], abs=0.005)
    assert truth.velocity_m_s == pytest.approx(state["v"], abs=0.02)
    assert truth.rate_rad_s == pytest.approx(state["w"].tolist(), abs=0.02)
    gap = rotation(truth.orientation_wxyz).inv() * Rotation.from_quat(state["q"])
    assert gap.magnitude() < radians(0.2)


@pytest.mark.parametrize(("target", "lag_s"), [(900.0, 0.025), (300.0, 0.05)])
def test_motor_lag_and_a_delay_that_ends_inside_a_step(target, lag_s):
    plant = make(delay_s=0.0093, lag_scale=2)
    fly(plant, 0.04, [target] * 4)
    expected = target + (HOVER[0] - target) * exp(-(0.04 - 0.0093) / lag_s)
    assert plant.actuators.speeds_rad_s == pytest.approx([expected] * 4, rel=1e-9)


def test_commands_are_clipped_and_lapse():
    plant = make()
    fly(plant, 0.5, [1e9, -5.0, float("nan"), float("inf")])
    assert plant.actuators.speeds_rad_s == pytest.approx([1000, 0, 0, 1000], abs=0.01)
    fly(plant, 0.25)
    assert plant.actuators.speeds_rad_s[0] > 999
    fly(plant, 0.4)
    assert max(plant.actuators.speeds_rad_s) < 0.01


def test_a_start_in_the_air_waits_for_a_command():
    plant = make(ALOFT._replace(rate_rad_s=(0.0, 0.0, 2.0)), drag_scale=0)
    truth, sample, _ = fly(plant, 1.0, [0.0] * 4)[-1]
    assert (truth.position_m, truth.orientation_wxyz) == (ALOFT.position_m, (1, 0, 0, 0))
    assert sample.rate_rad_s[2] == pytest.approx(2.0, abs=0.05)
    fly(plant, 0.5, HOVER)
    assert plant.truth.position_m == pytest.approx(ALOFT.position_m, abs=1e-6)
    assert rotation(plant.truth.orientation_wxyz).magnitude() == pytest.approx(1.0)


def test_scales_force_and_torque():
    plant = make(mass_scale=1.25, inertia_scale=2, drag_scale=0)
    plant.disturb(Disturbance(force_n=(5.0, 0.0, 0.0), torque_nm=(0.0, 0.0, 0.04)))
    fly(plant, 1.0, [speed * sqrt(1.25) for speed in HOVER])
    assert plant.truth.velocity_m_s == pytest.approx((2.0, 0.0, 0.0), abs=1e-3)
    assert plant.truth.rate_rad_s == pytest.approx((0.0, 0.0, 0.5), abs=1e-6)


def test_a_weak_front_right_rotor_drops_that_corner():
    plant = make()
    plant.disturb(Disturbance(rotor_health=(0.7, 1.0, 1.0, 1.0)))
    fly(plant, 0.02, HOVER)
    lost_n = 0.3 * X500.weight_n / 4
    expected = np.array([0.174 / 0.0217, 0.174 / 0.0217, 0.016 / 0.04]) * lost_n * 0.02
    assert plant.truth.rate_rad_s == pytest.approx(expected, rel=0.02)


def test_a_payload_in_front_lowers_the_nose():
    plant = make(drag_scale=0)
    plant.disturb(Disturbance(payload_kg=0.5, payload_offset_m=(0.1, 0.0, 0.0)))
    fly(plant, 0.02, [speed * sqrt(1.25) for speed in HOVER])
    inertia = 0.0217 + 2.0 * 0.02**2 + 0.5 * 0.08**2
    assert plant.truth.rate_rad_s == pytest.approx((0, 0.5 * G * 0.1 / inertia * 0.02, 0))


def test_a_tumble_with_a_payload_keeps_its_momentum():
    offset = np.array([0.1, -0.05, 0.08])
    plant = make(ALOFT._replace(rate_rad_s=(3.0, -5.0, 4.0)), drag_scale=0)
    plant.disturb(Disturbance(payload_kg=0.5, payload_offset_m=tuple(offset)))
    fly(plant, 0.5, [1e-9] * 4)

    def momenta():  # Of the frame and the payload as two bodies, about their common centre.
        truth = plant.truth
        turn, rate = rotation(truth.orientation_wxyz), np.array(truth.rate_rad_s)
        swing = np.cross(rate, offset)
        spin = np.multiply(X500.inertia_kg_m2, rate) + 2.0 * 0.5 / 2.5 * np.cross(offset, swing)
        return turn.apply(spin), truth.velocity_m_s + 0.2 * turn.apply(swing)

    spin, velocity = momenta()
    fly(plant, 1.0)
    assert momenta()[0] == pytest.approx(spin, abs=2e-4)
    assert momenta()[1] == pytest.approx(velocity - (0, 0, G), abs=1e-3)


def test_wind_carries_the_vehicle_and_drag_above_the_centre_leans_it():
    plant = make(drag_height_arms=0.1)
    plant.disturb(Disturbance(wind_m_s=(5.0, 0.0, 0.0)))
    fly(plant, 0.3, HOVER)
    assert plant.truth.velocity_m_s[0] > 0.03
    assert plant.truth.rate_rad_s[1] > 0.03


@pytest.mark.parametrize("name", ["x500", "crazyflie"])
@pytest.mark.parametrize("inertia_scale", [0.1, 1])
def test_it_settles_on_its_feet_and_the_accelerometer_feels_it(name, inertia_scale):
    start = Truth(0.0, (0, 0, 0.3), (0.3, 0, 0), from_rpy(0.1, 0.0, 0.0), on_ground=False)
    plant = make(start, load_vehicle(name), inertia_scale=inertia_scale)
    log = fly(plant, 1.4, [1e-9] * 4)
    upward = [sample.accel_m_s2[2] for _, sample, _ in log]
    assert max(upward) > 2 * G
    assert np.mean(upward[-50:]) == pytest.approx(G, abs=0.15)
    assert plant.truth.on_ground
    assert plant.truth.position_m[2] == pytest.approx(0.0, abs=1e-4)
    assert plant.truth.velocity_m_s == pytest.approx((0, 0, 0), abs=1e-3)


@pytest.mark.parametrize("friction", [0.8, 0.1])
def test_friction_holds_it_on_a_slope_or_lets_it_slide(friction):
    plant = make(Truth(), ground__slope_deg=15, ground__friction=friction, drag_scale=0)
    fly(plant, 1.0)
    slope = radians(15)
    speed = max(0.0, G * (np.sin(slope) - friction * np.cos(slope)))
    downhill = -speed * np.cos(slope) * np.array([1.0, 0.0, tan(slope)])
    assert plant.truth.velocity_m_s == pytest.approx(downhill, abs=0.02 * speed + 1e-3)
    assert tilt_of(plant.truth.orientation_wxyz) == pytest.approx(slope, abs=0.01)


def test_imu_noise_bias_and_resonance():
    plant = make(imu__gyro_bias_rad_s=(0.1, 0, 0), imu__tone_rad_s=0.5, imu__gyro_noise_rad_s=0.03)
    gyro = np.array([sample.rate_rad_s[0] for _, sample, _ in fly(plant, 8.0, HOVER)])
    spectrum = 2 * np.abs(np.fft.rfft(gyro - gyro.mean())) / len(gyro)
    assert gyro.mean() == pytest.approx(0.1, abs=0.003)
    assert spectrum[44 * 8] == pytest.approx(0.5, abs=0.01)
    assert spectrum[round(HOVER[0] / (2 * np.pi) * 8)] == pytest.approx(0.02, abs=0.006)
    assert gyro.var() - 0.5**2 / 2 - 0.02**2 / 2 == pytest.approx(0.03**2, abs=1e-3)


def test_uneven_stamps_keep_their_order_and_their_mean_rate():
    log = fly(make(imu__rate_hz=1000, imu__jitter=0.45, imu__orientation=False), 1.0, HOVER)
    gaps = np.diff([sample.time_s for _, sample, _ in log])
    assert 1e-4 <= gaps.min() < 4e-4
    assert gaps.mean() == pytest.approx(1e-3, rel=0.002)
    assert log[0][1].orientation_wxyz is None


@pytest.mark.parametrize("source", ["odom", "pose"])
def test_fixes_come_late_and_tell_of_the_past(source):
    plant = make(
        ALOFT._replace(velocity_m_s=(5.0, 0.0, 0.0)),
        drag_scale=0,
        odometry__source=source,
        odometry__rate_hz=25,
        odometry__delay_s=0.1,
    )
    fixes = [(truth.time_s, fix) for truth, _, fix in fly(plant, 2.0, HOVER) if fix]
    assert len(fixes) == 48
    for now_s, fix in fixes:
        assert now_s - fix.time_s == pytest.approx(0.1)
        assert fix.position_m[0] == pytest.approx(5.0 * fix.time_s, abs=0.015)
        assert (fix.velocity_m_s is None) == (source == "pose")


def test_no_odometry():
    assert not any(fix for _, _, fix in fly(make(odometry__source="none"), 0.2, HOVER))


@pytest.mark.parametrize("rate_hz", [50, 250])
def test_gusts_have_their_strength_at_any_rate(rate_hz):
    wind = Wind(default_plant(X500), seed=3)
    wind.blow((2.0, 0.0, 0.0), 1.5)
    samples = np.array([wind.advance(1 / rate_hz) for _ in range(200 * rate_hz)])
    assert samples.mean(axis=0) == pytest.approx((2, 0, 0), abs=0.5)
    assert (samples - (2, 0, 0)).std() == pytest.approx(1.5, rel=0.12)
