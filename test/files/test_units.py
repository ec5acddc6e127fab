"""The units in column names. scipy gives their sizes."""

import pytest
from scipy import constants as c

from quat_control.errors import InputError
from quat_control.files.column_names import parse_name, parse_names, units_of
from quat_control.files.units import ACCELERATION, ANGLE, LENGTH, RATE, SPEED, TIME
from quat_control.state import GRAVITY_M_S2

KNOWN = [
    (TIME, 1.0, "Time (s); time_sec; t [seconds]; time (s since boot); Time / s; time (in s)"),
    (TIME, c.milli, "time_boot_ms; time_mS; Time (mS); millis; timeMs; time (unix, msec)"),
    (TIME, c.micro, "TimeUS; t (µs); time_micro_seconds; timestamp_usec"),
    (TIME, 100 * c.nano, "time (100 ns)"),
    (TIME, c.minute, "time (min); time_min; Time in minutes"),
    (TIME, c.hour, "time [h]; time_hrs"),
    (TIME, None, "time; %time; timestamp_sample; time (UTC); time_of_day; t []; t (-)"),
    (ANGLE, c.degree, "Roll (°); roll_deg; rolldeg; Yaw (deg, NED); yaw (0-360°); Roll (Â°)"),
    (ANGLE, c.degree, "roll (Vicon) [deg]; roll_deg_filtered; Yaw (Z) (degrees from north)"),
    (ANGLE, c.centi * c.degree, "roll_cdeg; roll_cd; roll_cDeg; roll (0.01 deg); roll (1/100°)"),
    (ANGLE, c.milli, "roll (mrad); rollMrad; roll_mRad; roll [milli-radians]; roll (1e-3 rad)"),
    (ANGLE, c.arcmin, "roll (arcmin)"),
    (ANGLE, None, "roll; roll (filtered); Yaw (Z); roll_est; turn_roll_angle"),
    (RATE, 1.0, "gyro_rad[0]; w_RS_S_x [rad s^-1]; gx (rad/sec); gyro_x_radps; gx (rad·s⁻¹)"),
    (RATE, c.degree, "gx (°/s); gyro_x_dps; gx (deg per second); gyro_x_deg_s; gx (±2000 dps)"),
    (RATE, c.degree / c.hour, "gx (deg/h); gx_dph"),
    (RATE, 2 * c.pi / c.minute, "gx (RPM); gx (rev/min)"),
    (RATE, None, "gx; turn_rate_x; gyro x (raw); gx (1/s)"),
    (LENGTH, c.foot, "x (ft); pos_x_feet"),
    (LENGTH, c.inch, "x (in); x_inches"),
    (SPEED, c.kmh, "vx (km/h); vx_kph"),
    (ACCELERATION, 1.0, "accelerometer_m_s2[2]; a_RS_S_x [m s^-2]; ax (m/s/s); ax_mps2; ax_mss"),
    (ACCELERATION, c.milli * GRAVITY_M_S2, "ax (mg); acc_x_mG; ax (milli-g)"),
    (ACCELERATION, None, "ax; imu_in/accel_x"),
]
UNKNOWN = [
    (TIME, "time (jiffies); time_ticks; time (m); time_m; time_100us; time / fortnights"),
    (ANGLE, "roll (mil); roll (grad); roll_hdeg; roll (deg*100); roll_deg_x100; roll_degE7"),
    (ANGLE, "roll_x100; roll (deg) (x100); roll (deg/s); roll_deg_s; roll (m); roll_counts"),
    (RATE, "gx (LSB); gx (deg/s^2); gx (2000 dps); gx (Hz)"),
    (LENGTH, "x (furlong); x (m/s); x_miles"),
]


@pytest.mark.parametrize(("quantity", "size", "names"), KNOWN)
def test_the_units_that_people_use(quantity, size, names):
    for name in names.split("; "):
        unit = parse_name(name).unit(quantity)
        assert (unit and unit.size) == pytest.approx(size, rel=1e-12), name


@pytest.mark.parametrize(("quantity", "names"), UNKNOWN)
def test_any_other_is_refused_by_name(quantity, names):
    for name in names.split("; "):
        with pytest.raises(InputError, match="no known unit") as refusal:
            print(name, units_of([parse_name(name)], quantity))
        assert name in str(refusal.value)


def test_one_unit_may_be_said_for_all_but_not_two():
    assert len(units_of(parse_names(["roll", "pitch", "yaw_deg"]), ANGLE)) == 3
    with pytest.raises(InputError, match="'roll' states no unit"):
        units_of(parse_names(["roll", "pitch_rad", "yaw_deg"]), ANGLE)
