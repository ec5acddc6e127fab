"""A Crazyflie's logs give the motion that was written, in every layout."""

import numpy as np
import pytest
from support.autopilot_logs import BOOT_S, M, columns, crazyflie_variables, write_usd
from support.data import recording
from support.recordings import assert_follows, read, write_table

from quat_control.errors import InputError
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize("version", [0, 1, 2, "csv"])
def test_each_layout_gives_the_motion_and_the_motors(tmp_path, version):
    variables, path = crazyflie_variables(), tmp_path / "log00"
    if version == "csv":
        write_table(
            path, ",".join(["Timestamp", *variables]), (BOOT_S + M.time) * 1e3, *variables.values()
        )
    else:
        write_usd(path, variables, version)
    samples, log = read(path)
    assert_follows(samples, M)
    assert samples[0].time_s == BOOT_S and not log.warnings
    motors = log.onboard().motors
    assert motors.commands.values[:, 1] == pytest.approx(variables["motor.m2"] / 65535)
    assert motors.columns_for([r.position_m for r in load_vehicle("crazyflie").rotors]) == [
        0,
        2,
        3,
        1,
    ]


@pytest.mark.parametrize("pitch_sign", [-1, 1])
def test_the_compressed_state_will_do(tmp_path, pitch_sign):
    packed = []
    for q in M.xyzw:
        bits = largest = int(np.argmax(abs(q)))
        for value in np.delete(q * np.sign(q[largest]), largest):
            bits = bits << 10 | int(value < 0) << 9 | round(abs(value) * 511 * 2**0.5)
        packed.append(bits)
    names = " ".join(f"stateEstimateZ.{name}" for name in ("rateRoll", "ratePitch", "rateYaw"))
    variables = columns(names, M.gyro * [1e3, pitch_sign * 1e3, 1e3])
    path = write_usd(tmp_path / "log00", {**variables, "stateEstimateZ.quat": np.array(packed)})
    assert_follows(read(path)[0], M, within=0.005)


def test_it_names_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match="neither gyro"):
        read(write_usd(tmp_path / "log00", {"pm.vbat": M.time}))


def test_a_real_flight_stands_level_and_turns_as_its_motors_push():
    samples, log = read(recording("crazyflie_usd_log15"))
    assert len(samples) == 62774
    assert samples[0].accel_m_s2 == pytest.approx((0.0, 0.0, 9.81), abs=0.3)
    rates, motors = np.array([s.rate_rad_s for s in samples]), log.onboard().motors
    turned = rates[100:] - rates[:-100]
    for commands, bearing in zip(
        motors.commands.values.T, np.radians(motors.bearings_deg), strict=True
    ):
        extra = (commands - motors.commands.values.mean(axis=1))[:-100]
        torque = np.sin(bearing), -np.cos(bearing)
        assert all(np.corrcoef(extra * torque[n], turned[:, n])[0, 1] > 0.3 for n in (0, 1))
