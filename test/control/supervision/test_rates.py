from math import pi

from support.rig import Rig

from quat_control.control import faults
from quat_control.rotations.floats import ZERO
from quat_control.state import PoseSetpoint, RatesSetpoint


def test_a_whole_flip_on_rates_recovers_when_they_lapse():
    rig = Rig("racer", height=20.0).armed()
    rig.fly(0.5, once=PoseSetpoint(rig.position))
    weight_n, first = rig.vehicle.weight_n, len(rig.truths)
    rig.fly(0.3, RatesSetpoint(ZERO, 2.0 * weight_n))
    rig.fly(0.6, RatesSetpoint((8.0, 0.0, 0.0), 0.5 * weight_n))
    assert rig.mode == "attitude" and rig.largest_tilt_deg > 170
    last_s = rig.truth.time_s

    rig.fly(1.0, until=lambda: rig.mode != "attitude")  # Still rolling, on the last command.
    assert abs(rig.truth.time_s - last_s - rig.autopilot.params.safety.rates_timeout_s) < 0.01
    assert rig.mode == "failsafe" and faults.NO_COMMAND in rig.autopilot.faults
    rig.fly(4.0)
    truths = rig.truths[first:]
    rolled = sum(truth.rate_rad_s[0] for truth in truths) * (truths[1].time_s - truths[0].time_s)
    assert abs(rolled - 2.0 * pi) < 0.3
    assert rig.mode == "failsafe" and rig.tilt_deg < 5
    assert max(map(abs, rig.truth.velocity_m_s)) < 0.5
    assert min(truth.position_m[2] for truth in truths) > 10
