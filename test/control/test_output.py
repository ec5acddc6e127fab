"""Shadow mode, and flying through an autopilot's rate loop."""

import numpy as np
import pytest
from support.rig import Rig

from quat_control.config import default_params
from quat_control.control import Autopilot
from quat_control.rotations.floats import ZERO, from_rpy
from quat_control.state import AttitudeSetpoint, PoseSetpoint, State
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize("change", [{"output.shadow": True}, {"output.level": "rates"}], ids=str)
def test_the_rate_observer_does_not_wind_up_when_its_torques_are_not_obeyed(change):
    vehicle, state = load_vehicle(), State(from_rpy(0.2, 0, 0), ZERO, (0, 0, 9.81))
    autopilot = Autopilot(vehicle, default_params(vehicle).updated(change))
    autopilot.step(0, state)
    autopilot.arm()
    outputs = [autopilot.step(0.01 * step, state) for step in range(1, 1000)]
    assert outputs[-1].thrusts_n == pytest.approx(outputs[50].thrusts_n)
    assert outputs[-1].disturbance_torque_nm == ZERO
    assert outputs[-1].target_rate_rad_s[0] == pytest.approx(
        -0.2 * autopilot.params.tilt.angle_gain
    )


def test_leaving_shadow_takes_over_where_the_vehicle_is():
    rig = Rig(plant={"mass_scale": 1.15})
    pilot = rig.autopilot
    ours = Autopilot(rig.vehicle, pilot.params.updated({"output.shadow": True}))

    class Both:
        def step(self, time_s, state, setpoint):
            ours.step(time_s, state, AttitudeSetpoint(from_rpy(0.3, 0, 2), 30.0))
            return pilot.step(time_s, state, setpoint)

    rig.autopilot = Both()
    rig.fly(0.2)
    assert pilot.arm().success and ours.arm().success
    rig.fly(6, once=PoseSetpoint((3, 1, 4), from_rpy(0, 0, 1)))

    ours.params = ours.params.updated({"output.shadow": False})
    rig.autopilot, first = ours, len(rig.truths)
    rig.fly(5)
    assert rig.mode == "position" and rig.yaw_deg == pytest.approx(57.3, abs=1)
    assert abs(np.subtract([t.position_m for t in rig.truths[first:]], (3, 1, 4))).max() < 0.15


def test_leaving_shadow_on_the_ground_idles():
    rig = Rig(params={"output.shadow": True}).armed()
    rig.set(output__shadow=False)
    rig.fly(1)
    assert rig.mode == "ground"
