"""A bad flight is never called good, and a lively one is not called a crash."""

import json
from math import nan, pi, radians, sin

import numpy as np
import pytest
from support.traced import fly, hover

from quat_control.analysis.findings import verdict
from quat_control.analysis.logged_autopilot import LoggedAutopilot
from quat_control.analysis.trace import Trace
from quat_control.cli.verdicts import as_json, as_text
from quat_control.logs.log import Target
from quat_control.logs.onboard import Failsafe, ModeChange, Motors, Onboard, Switch, Text, Track
from quat_control.rotations.floats import from_rpy
from quat_control.state import Fix, ImuSample, Mode, Output

BOOT_S, RATE_HZ, G = 500.0, 100, 9.81
TIMES = np.arange(0, 12, 1 / RATE_HZ)
STAMPS = BOOT_S + TIMES


def during(from_s, to_s, value, otherwise=0.0):
    return np.where((from_s <= TIMES) & (to_s > TIMES), value, otherwise)


def ramp(from_s, to_s, size):
    return size * np.clip((TIMES - from_s) / (to_s - from_s), 0, 1)


def theirs(roll=0.0, asked=0.0, felt_g=1.0, pwm=1500.0, x=0.0, between=None, bare=False, **logged):
    """A flight by PX4 that takes off at 1 s. Each quantity is a number, or one for each sample."""
    roll, felt_g, x = (np.broadcast_to(value, TIMES.shape) for value in (roll, felt_g, x))
    asked, rates = np.broadcast_to(asked, TIMES.shape), np.gradient(roll, TIMES)
    commands = np.broadcast_to(np.transpose([pwm]) if np.ndim(pwm) == 1 else pwm, (len(TIMES), 4))
    logged = {
        "landed": [Switch(BOOT_S, True), Switch(BOOT_S + 1, False)],
        "modes": [ModeChange(BOOT_S - 5, "Position")],
        "motors": Motors(Track(STAMPS, commands), "pwm", ((1100, 1900),) * 4),
        "position_setpoint_m": Track(STAMPS, np.tile([0.0, 0.0, 5.0], (len(TIMES), 1))),
    } | logged
    targets = [Target(t, from_rpy(a, 0, 0), 0.5) for t, a in zip(STAMPS, asked, strict=True)]
    autopilot = None if bare else LoggedAutopilot(targets, (), Onboard("PX4", **logged))
    trace = Trace("a", None, "foreign", autopilot, between=between)
    for t, angle, rate, g, east in np.column_stack([STAMPS, roll, rates, felt_g, x]).tolist():
        q = from_rpy(angle, 0, 0)
        trace(Fix(t, (east, 0.0, 5.0)), None)
        output = Output(t, (0.0,) * 4, (1.0,) * 4, Mode.ATTITUDE, orientation_wxyz=q)
        trace(ImuSample(t, q, (rate, 0.0, 0.0), (0.0, 0.0, G * g)), output)
    return trace


def kinds(trace):
    return [finding.kind for finding in verdict(trace).findings if not finding.minor]


def test_a_calm_flight_of_theirs_is_good_with_nothing_left_out():
    result = verdict(theirs())
    assert (result.grade, result.findings, result.unjudged) == ("good", [], [])


@pytest.mark.parametrize("logged", [{}, {"bare": True}, {"landed": [Switch(BOOT_S, True)]}])
def test_a_tumble_that_takes_40_g_is_a_crash_whatever_else_is_logged(logged):
    trace = theirs(roll=ramp(7, 8, 3 * pi), felt_g=during(8, 8.02, 40.0, 1.0), **logged)
    crash = verdict(trace).findings[0]
    assert (verdict(trace).grade, crash.kind) == ("bad", "crash")
    assert crash.from_s == pytest.approx(8, abs=0.05) and "40 g" in crash.evidence


def test_tipping_over_softly_is_a_crash():
    (crash, *_) = verdict(theirs(roll=ramp(7, 8, pi))).findings
    assert crash.kind == "crash" and "upside down" in crash.evidence and 7 < crash.from_s < 8


def test_a_flip_and_a_punch_that_were_asked_for_are_no_crash():
    punch = during(4, 4.3, 1.0)
    flip = {"roll": ramp(4.5, 5.3, 2 * pi), "asked": ramp(4.47, 5.27, 2 * pi)}
    felt_g = 1 + 5 * np.convolve(punch, np.ones(8) / 8, "same")
    assert kinds(theirs(felt_g=felt_g, pwm=1400 + 450 * punch, **flip)) == []


def test_turning_it_over_after_it_has_landed_is_no_crash():
    landed = [Switch(BOOT_S, True), Switch(BOOT_S + 1, False), Switch(BOOT_S + 6, True)]
    assert kinds(theirs(roll=ramp(9, 10, pi), landed=landed)) == []


def test_a_knock_that_it_flies_on_from_is_no_crash():
    (knock,) = verdict(theirs(felt_g=during(5, 5.005, 13.0, 1.0))).findings
    assert (knock.kind, knock.from_s, knock.bad) == ("impact", 5.0, False)


def test_a_bounce_is_a_crash_only_if_it_ends_the_flight():
    felt_g, down = during(5, 5.04, 9.0, 1.0), [Switch(BOOT_S + 1, False), Switch(BOOT_S + 6, True)]
    assert kinds(theirs(felt_g=felt_g)) == ["impact"]
    assert kinds(theirs(felt_g=felt_g, landed=down)) == ["crash"]


def test_a_fly_away_is_bad_and_a_gust_is_worth_a_look():
    away, gust = theirs(x=ramp(5, 12, 20)), theirs(x=ramp(4, 6, 2.4) - ramp(7, 9, 2.4))
    assert (verdict(away).grade, kinds(away)) == ("bad", ["fly-away"])
    assert verdict(gust).grade == "look" and "2.4 m" in verdict(gust).findings[0].title


@pytest.mark.parametrize(("at_s", "grade"), [(0.2, "good"), (6, "bad")])
def test_a_failsafe_counts_in_the_air(at_s, grade):
    trace = theirs(failsafes=[Failsafe("RC lost", BOOT_S + at_s, BOOT_S + at_s + 0.5)])
    (finding,) = verdict(trace).findings
    assert verdict(trace).grade == grade and "RC lost" in finding.title
    assert (finding.from_s, finding.to_s) == pytest.approx((at_s, at_s + 0.5))


def test_an_error_in_flight_is_quoted_and_cannot_drive_the_terminal():
    texts = [Text(BOOT_S, "error", "Preflight"), Text(BOOT_S + 4, "error", "Accel \x1b[2J clips")]
    text = as_text(trace := theirs(texts=texts))
    assert kinds(trace) == ["message"] and "At 4.0 s: 'Accel  [2J clips'" in text
    assert "Preflight" not in text and [note.time_s for note in trace.messages] == [0, 4]


def test_a_motor_at_its_limit_is_named_as_that_autopilot_does():
    pwm = np.full((len(TIMES), 4), 1600.0)
    pwm[:, 2] = during(4, 9, 1900.0, 1600.0)
    finding = verdict(theirs(pwm=pwm)).findings[-1]
    assert "at its maximum" in finding.title and "motor 3 for 45%" in finding.evidence
    assert (finding.from_s, finding.to_s) == pytest.approx((4, 9), abs=0.02)


def test_an_oscillation_names_that_release_s_own_gains():
    roll = [radians(2) * sin(2 * pi * 6 * t) for t in TIMES]
    parameters = {"MC_ROLLRATE_P": 0.3, "MC_ROLLRATE_D": 0.004}
    (finding,) = verdict(theirs(roll=roll, parameters=parameters)).findings
    assert "roll at 6.0 Hz" in finding.title and "`MC_ROLLRATE_P` (now 0.3)" in finding.advice
    assert "not tried" in finding.advice and not finding.settings


def test_a_time_range_keeps_the_log_s_own_times_and_says_what_it_leaves_out():
    crash = {"roll": ramp(7, 8, pi), "failsafes": [Failsafe("attitude", BOOT_S + 8)]}
    before, after = (verdict(theirs(**crash, between=span)) for span in ((2, 6.5), (6, 11)))
    assert before.grade == "good" and "only 2.0 to 6.5 s" in before.unjudged[0]
    assert after.findings[0].kind == "crash" and 7 < after.findings[0].from_s < 8


@pytest.mark.parametrize("seed", range(3))
def test_nonsense_in_their_log_gives_a_verdict_and_sound_json(seed):
    rng = np.random.default_rng(seed)

    def spoilt(width):
        values = rng.normal(0, 10.0 ** rng.integers(0, 5), (len(TIMES), width))
        return Track(STAMPS, np.where(rng.random(values.shape) < 0.2, nan, values))

    trace = theirs(
        roll=np.cumsum(rng.normal(0, 0.1, len(TIMES))),
        felt_g=spoilt(1).values[:, 0],
        x=spoilt(1).values[:, 0],
        motors=Motors(spoilt(4), "fraction"),
        position_setpoint_m=spoilt(3),
        rate_setpoint_rad_s=spoilt(3),
        parameters={"MC_ROLL_P": nan},
    )
    assert json.loads(json.dumps(as_json(trace), allow_nan=False))["verdict"] != "good"


@pytest.mark.parametrize("source", ["odom", "none"])
def test_a_vehicle_that_is_too_heavy_crashes_when_the_simulator_says(source):
    trace = fly("step", plant={"mass_scale": 2.5, "odometry.source": source})
    result = verdict(trace)
    assert result.grade == "bad" and result.headline == "A bad flight. It crashed at 2.0 s"
    assert result.findings[0].from_s == pytest.approx(trace.summary["duration_s"], abs=0.02)
    assert kinds(trace) == ["crash", "fall"][: 1 + (source == "odom")]


def test_being_blown_off_a_move_is_seen_but_turning_back_at_speed_is_not():
    move = {"at_s": 0.3, "pose": {"position_m": [1, 0, 10]}}
    push = [
        {"at_s": 0.6, "disturb": {"force_weights": [0, 1, 0]}},
        {"at_s": 1.5, "disturb": {"force_weights": [0, 0, 0]}},
    ]
    assert "from its target" in verdict(hover(events=[move, *push], seconds=4)).findings[0].title
    far = {"at_s": 0.3, "pose": {"position_m": [8, 0, 10]}}
    back = {"at_s": 1.8, "pose": {"position_m": [0, 2, 10]}}
    assert verdict(hover(events=[far, back], seconds=4)).good
