"""An IMU that marks its orientation as absent, through the controller's topics."""

import pytest
from support.live import Imu

from quat_control.messages import conversions
from quat_control.state import ImuSample


@pytest.mark.parametrize("w", [0.0, 1.0])
def test_arming_is_refused_until_the_attitude_has_been_estimated(graph, w):
    from quat_control.nodes.support.runtime import make

    class RawImu(Imu):
        def send(self):
            self.time_s += 0.01
            sample = ImuSample(self.time_s, None, self.rate, self.accel)
            [(topic, msg)] = conversions.write_event(make, sample, 0.0)
            conversions.set_wxyz(msg.orientation, (w, 0.0, 0.0, 0.0))
            assert msg.orientation_covariance[0] == -1.0
            graph.publisher(topic).publish(msg)

    graph.start("controller", safety__imu_timeout_s=5, safety__command_timeout_s=600)
    imu = RawImu(graph)
    refusal = graph.request("arm")
    assert not refusal.success
    assert "no orientation" in refusal.message and "no accelerometer" in refusal.message
    imu.accel = (0.0, 1.70, 9.66)  # The right side is 10 deg low.
    for _ in range(20):
        assert imu.answer() == (0.0,) * 4
    assert graph.request("arm").success
    right_front, left_rear, left_front, right_rear = imu.answer()
    assert min(right_front, right_rear) > max(left_rear, left_front) > 0.0
