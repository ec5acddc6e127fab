"""Tables and ULogs give all of their motors, and none of their other channels."""

import numpy as np
import pytest
from support.recordings import motion, px4_topics, write_table, write_ulog

from quat_control.errors import InputError
from quat_control.logs.options import parse_options
from quat_control.logs.readers import open_log

M = motion()
ROWS = len(M.time)


def throttles(count):
    """Idle, then a climb to hover, with each motor's own corrections."""
    collective = np.clip(np.linspace(-0.1, 1.0, ROWS), 0.1, 0.55)[:, None]
    return collective * np.random.default_rng(count).uniform(0.9, 1.1, (ROWS, count))


def outputs(count, spare):
    """Sixteen channels of PWM, of which the first are motors."""
    rest = {"unused": 0.0, "parked": 1500.0, "gimbal": 1500.0 + 50.0 * np.sin(M.time)[:, None]}
    return np.hstack([1000 + 1000 * throttles(count), np.zeros((ROWS, 16 - count)) + rest[spare]])


def table(tmp_path, channels, first=0):
    names = ",".join(f"output[{first + index}]" for index in range(channels.shape[1]))
    return write_table(tmp_path / "f", f"t,qw,qx,qy,qz,{names}", M.time, M.wxyz, channels)


def motors(path, options=""):
    with open_log(path, options=parse_options(options)) as log:
        return np.array([row.values for row in log.motors()])


@pytest.mark.parametrize("spare", ["unused", "parked", "gimbal"])
@pytest.mark.parametrize("count", [4, 6, 12, 16])
def test_output_channels(tmp_path, count, spare):
    channels = outputs(count, spare)
    topics = {**px4_topics(M), "actuator_outputs": (M.time, {"output": channels})}
    for path in (write_ulog(tmp_path / "f.ulg", topics), table(tmp_path, channels, count % 4 // 2)):
        np.testing.assert_allclose(motors(path), channels[:, :count], rtol=1e-5)


def test_px4_marks_unused_and_stopped_motors_with_nan(tmp_path):
    control = np.full((ROWS, 12), np.nan)
    control[50:, :8] = throttles(8)[50:]
    topics = {**px4_topics(M), "actuator_motors": (M.time, {"control": control})}
    found = motors(write_ulog(tmp_path / "f.ulg", topics))
    np.testing.assert_allclose(found, np.nan_to_num(control[:, :8]), rtol=1e-5)


def test_the_flag_takes_4_to_16_columns(tmp_path):
    path = table(tmp_path, channels := outputs(4, "parked"))
    np.testing.assert_allclose(motors(path, "--motor-columns 6-11"), channels[:, :6], rtol=1e-5)
    for columns, words in (("6-8", "4 to 16"), ("5-21", "4 to 16"), ("6-9,6", "twice")):
        with pytest.raises(InputError, match=words):
            motors(path, f"--motor-columns {columns}")
