import numpy as np
import pytest

from quat_control.control.delay import DelayLine


@pytest.mark.parametrize("delay", [0.0, 0.0007, 0.008, 0.05])
def test_delays_exactly_over_uneven_steps(delay):
    rng, line = np.random.default_rng(0), DelayLine()
    steps, accels = rng.uniform(0.001, 0.02, 200), rng.normal(size=200)
    times, sent = np.cumsum([0, *steps]), np.cumsum([0, *(steps * accels)])
    arrived = np.interp(times - delay, times, sent)
    for k, (dt, accel) in enumerate(zip(steps, accels, strict=True)):
        change = line.push((accel, 0.0, -accel), dt, delay)
        assert change[0] == -change[2] == pytest.approx(arrived[k + 1] - arrived[k], abs=1e-12)
        assert line.pending[0] == pytest.approx(sent[k + 1] - arrived[k + 1], abs=1e-12)


def test_a_new_delay_puts_no_kick_in_a_steady_torque():
    line = DelayLine()
    for _ in range(20):
        line.push((3.0, 0.0, 0.0), 0.004, 0.008)
    for delay in (0.05, 0.0):
        changes = [line.push((3.0, 0.0, 0.0), 0.004, delay)[0] for _ in range(20)]
        assert changes == pytest.approx([0.012] * 20, abs=1e-9)
