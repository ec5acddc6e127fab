"""Healthy recordings of real sensors and autopilots raise no fault."""

from math import inf

import pytest
from support.data import recording

from quat_control.analysis.replay import Replay
from quat_control.logs.readers import open_log
from quat_control.state import Output


@pytest.mark.parametrize(
    ("name", "healthy_s"),
    [
        ("bagel_px4_flight.ulg", inf),
        ("ethz_quadrotor_model.csv", inf),
        ("husky_sideways_imu.bag", inf),
        ("magsweep", inf),
        # After touchdown PX4's estimate gives 0.4 m/s downward, while its height stands still.
        ("px4_sitl_takeoff_land.ulg", 25.8),
        ("xio_sensor_data.csv", inf),
        ("rpg_vio_V2_03.txt", inf),
    ],
)
def test_no_fault_is_raised(name, healthy_s):
    outputs = []
    with open_log(recording(name)) as log:
        Replay(log).run([lambda _, out: isinstance(out, Output) and outputs.append(out)])
    healthy = [out for out in outputs if out.time_s - outputs[0].time_s < healthy_s]
    assert len(healthy) > 800 and healthy[-1].mode.value == "attitude"
    assert {fault for out in healthy for fault in out.faults} == set()
