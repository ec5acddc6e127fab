from math import exp, radians, sin, tau

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation
from support.bags import new_dispatcher

from quat_control.analysis import envelope, samples
from quat_control.analysis.findings import verdict
from quat_control.analysis.logged_autopilot import LoggedAutopilot
from quat_control.analysis.page.flight_charts import angle_columns
from quat_control.analysis.report import write_report
from quat_control.analysis.trace import Trace
from quat_control.logs.log import MotorCommands, Target
from quat_control.rotations.floats import IDENTITY, from_rpy
from quat_control.state import ImuSample, Mode, Output, ParamChange


def add(trace, time_s, mode=Mode.ATTITUDE, gyro=(0.0, 0.0, 0.0), **fields):
    output = Output(time_s, (0.0,) * 4, (1.0, 2.0, 3.0, 4.0), mode, **fields)
    trace(ImuSample(time_s, None, gyro), output)


def test_a_trace_holds_the_errors_and_no_target_while_disarmed():
    trace = Trace("a")
    add(trace, 10.0, Mode.DISARMED)
    add(trace, 10.1, target_wxyz=from_rpy(0.3, 0.0, 0.0))
    add(trace, 10.2, fresh=False)
    add(trace, 10.3, target_wxyz=from_rpy(0.0, 0.0, -0.5))
    trace.finish()
    rows = trace.detail.samples.rows
    assert rows[:, samples.TIME] == pytest.approx([0.0, 0.1, 0.3])
    expected = [[np.nan, np.nan], [0.3, 0.0], [0.0, -0.5]]
    np.testing.assert_allclose(rows[:, samples.ERROR], expected, atol=1e-12)
    assert samples.thrusts(rows)[0].tolist() == [1.0, 2.0, 3.0, 4.0]


def test_a_long_flight_keeps_lone_peaks_and_its_whole_spectrum(monkeypatch):
    monkeypatch.setattr(envelope, "MAX_ROWS", 100)
    trace, peaks = Trace("a"), {17: 3.0, 5001: -2.0, 20_001: 1.0}
    for index in range(20_003):
        gyro = (sin(tau * 110 * index / 250), 0.0, 0.0)
        add(trace, index / 250, gyro=gyro, disturbance_torque_nm=(peaks.get(index, 0.0), 0.0, 0.0))
    trace.finish()
    rows = trace.detail.samples.rows
    kept = rows[rows[:, samples.TORQUE.start] != 0.0]
    assert len(rows) <= 102 and kept[:, samples.TORQUE.start].tolist() == list(peaks.values())
    assert kept[:, samples.TIME] == pytest.approx(np.array(list(peaks)) / 250, abs=2.1)
    assert trace.windows.spectrum.peaks_hz() == (110.0,)


def test_the_spectrum_agrees_with_scipy():
    noise = np.random.default_rng(0).normal(size=(12_000, 3))
    gyro, trace = signal.lfilter(*signal.butter(2, 30, fs=200), noise, axis=0), Trace("a")
    for index, row in enumerate(gyro.tolist()):
        add(trace, index / 200, gyro=row)
    trace.finish()
    hz, density = trace.windows.spectrum.density()
    their_hz, theirs = signal.welch(gyro, 200, nperseg=1600, axis=0)
    for low in (5, 25, 45):
        expected = theirs[(their_hz >= low) & (their_hz < low + 20)].mean(axis=0)
        assert density[(hz >= low) & (hz < low + 20)].mean(axis=0) == pytest.approx(
            expected, rel=0.1
        )


@pytest.mark.parametrize("at", [100, 4090])  # The second straddles two batches.
def test_a_step_is_measured_as_the_textbook_gives_it(at):
    trace, size = Trace("a"), radians(-20.0)
    for index in range(at + 1000):
        t = max(index - at, 0) / 500
        done = 1.0 - exp(-5.0 * t) * sin(75**0.5 * t + tau / 6) / 0.75**0.5  # 10 rad/s, damping 0.5
        add(
            trace,
            index / 500,
            orientation_wxyz=from_rpy(0.0, size * done, 1.0),
            target_wxyz=from_rpy(0.0, size * (index >= at), 1.0),
        )
    trace.finish()
    trace.finish()
    (step,) = trace.steps.found
    assert (step.axis, step.size) == ("pitch", pytest.approx(-20.0))
    measured = step.rise_s, step.overshoot, step.settling_s
    assert measured == pytest.approx((0.164, 0.163, 0.529), abs=0.004)


def test_angles_agree_with_scipy_and_pitch_can_go_all_the_way_round():
    rotations = Rotation.from_quat(np.random.default_rng(0).normal(size=(200, 4)))
    angles = samples.angles_deg(np.roll(rotations.as_quat(), 1, axis=1))
    np.testing.assert_allclose(angles[:, :3], rotations.as_euler("xyz", degrees=True), atol=1e-8)
    np.testing.assert_allclose(angles[:, [5, 3, 4]], rotations.as_euler("ZXY", True), atol=1e-8)
    for axis, first in (((1, 0, 0), 0), ((0, 1, 0), 3)):
        trace = Trace("a")
        for index in range(63):
            add(trace, index, orientation_wxyz=from_rpy(*np.multiply(axis, 0.1 * index)))
        trace.finish()
        assert angle_columns([trace.detail.samples]) == first


@pytest.mark.parametrize("shadow", [False, True])
@pytest.mark.parametrize(
    ("pwm", "kinds"),
    [
        ((1400, 1410, 1390, 1400), []),
        ((1300, 1300, 1450, 1450), ["uneven motors"]),
        ((1400, 1400, 1400, 1400, 1400, 1550), ["uneven motors"]),
    ],
)
def test_a_logged_autopilot_is_judged_by_its_own_setpoint_and_motors(tmp_path, shadow, pwm, kinds):
    times = [100 + index / 20 for index in range(100)]
    logged = LoggedAutopilot(
        [Target(t, from_rpy(0.1, 0.0, 0.0), 0.5) for t in times],
        [MotorCommands(t, pwm, "pwm") for t in times],
    )
    dispatcher = new_dispatcher()
    dispatcher.handle(ParamChange({"output.shadow": shadow}))
    trace = Trace("a", dispatcher, "flown" if shadow else "foreign", logged)
    ours = {"target_wxyz": IDENTITY, "saturated": True, "faults": ("crashed",)}
    for index in range(500):
        add(trace, 100 + index / 100, orientation_wxyz=from_rpy(0.1, 0.02, 0.0), **ours)
    assert [finding.kind for finding in verdict(trace).findings] == kinds
    assert trace.totals.peak[0] == pytest.approx(1.14, abs=0.01)
    if kinds and shadow:
        write_report([trace], tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text("utf-8")
        assert f"motor {len(pwm) - 1} (µs)" in page
        assert "ran in shadow" in page and "crashed" not in page
