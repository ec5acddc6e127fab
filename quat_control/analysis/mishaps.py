"""Crashes, knocks and falls. They are told from the motion alone, whoever flew."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import Finding, listed
from quat_control.analysis.timeline import TICK_S, Mask, around, lasting, lately, runs, velocity_m_s
from quat_control.analysis.trace import Trace
from quat_control.control import faults
from quat_control.sim.scenario.judge import CRASH_SPEED_M_S, CRASH_TILT_DEG
from quat_control.state import GRAVITY_M_S2

_JOLT_G, _KNOCK_G, _CRASH_G = 2.0, 10.0, 20.0  # Above the force that it felt around that time.
_OVER_VIBRATION = 3.0  # A jolt is this many times the peaks that its vibration gives.
_CHECKED_M_S = 1.25 * CRASH_SPEED_M_S  # By the accelerometer alone, which is rough.
_PUNCH, _SMOOTH = 0.15, 1.6  # Of the throttle; and the peak over the mean of a tick.
_UPRIGHT_DEG, _UPSIDE_DOWN_DEG = 45.0, 120.0
_ASKED_DEG, _THROWN_DEG = 15.0, 60.0  # Off the setpoint.
_STILL_RAD_S, _STILL_G, _STILL_S = 0.5, 0.15, 0.5
_TUMBLING_RAD_S = 6.0  # Off the rate setpoint.
_WEIGHTLESS_G, _SINKING_M_S = 0.6, 1.0
_FALL_M_S, _PLUNGE_M_S, _FALL_S = 3.0, 6.0, 0.3
_FULL_THROTTLE = 0.9
_NEAR_GROUND_M = 0.4
_UNSAVED_S = 1.5  # An autopilot that loses its power loses this much of its log.
_SECOND = round(1.0 / TICK_S)
_SAME_CRASH_S = 3.0
_MOST = 3  # Findings of one kind.
INSPECT = "Inspect the vehicle before it flies again."


class Crash(NamedTuple):
    at_s: float
    until_s: float  # When it next flew upright, or the recording ended.
    evidence: str


class _Motion:
    """What the rules below share."""

    def __init__(self, trace: Trace) -> None:
        self.ticks = ticks = trace.timeline.ticks
        self.velocity = velocity_m_s(ticks)
        self.speed = np.nan_to_num(np.linalg.norm(self.velocity, axis=1))
        self.powered = ticks.airborne > 0.5
        # With its motors stopped, it stays aloft for as long as it drops.
        dropping = (ticks.force_g < _WEIGHTLESS_G) | (self.velocity[:, 2] < -_SINKING_M_S)
        self.aloft = self.powered.copy()
        for first, last in runs(dropping):
            self.aloft[first : last + 1] |= self.powered[max(first - _SECOND, 0) : last + 1].any()
        self.lately_aloft = lately(self.aloft, _SECOND)
        # A tilt that was asked for is no mishap, nor is that of a sensor mounted on its side.
        was_upright = np.maximum.accumulate(self.powered & (ticks.tilt_deg < _UPRIGHT_DEG))
        asked = ticks.tilt_error_deg < _ASKED_DEG
        self.overturned = (ticks.tilt_deg > CRASH_TILT_DEG) & ~asked & was_upright
        self.overturned &= trace.has_attitude

        force, peak = np.nan_to_num(ticks.force_g), np.nan_to_num(ticks.peak_g)
        self.usual_g = np.median(around(force, 3, 3), axis=1)
        self.jolt_g = peak - self.usual_g
        vibration_g = np.median(around(self.jolt_g, 2 * _SECOND, 0), axis=1)
        if self.powered.any():  # It grows with the throttle, at take-off above all.
            vibration_g = np.maximum(vibration_g, np.median(self.jolt_g[self.powered]))
        self.jolted = self.jolt_g > np.maximum(_JOLT_G, _OVER_VIBRATION * vibration_g)
        # A punch of the throttle gives several g too, but smoothly.
        throttle = np.nan_to_num(ticks.throttle)
        punched = around(throttle, 2, 1).max(axis=1) > around(throttle, 6, 0).min(axis=1) + _PUNCH
        smooth = peak < np.minimum(_SMOOTH * around(force, 1, 1).max(axis=1), _KNOCK_G)
        self.jolted &= ~(punched & smooth)
        self.jolted &= self.lately_aloft | np.isnan(ticks.airborne)
        self.jolted |= self.jolt_g > _CRASH_G + vibration_g  # Whatever its land detector says.
        # The speed that it lost is the integral of the jolt.
        lost_m_s = around(force - self.usual_g, 0, 1).sum(axis=1) * GRAVITY_M_S2 * TICK_S
        self.checked = self.jolted & (lost_m_s > _CHECKED_M_S)

    def near(self, tick: int, before_s: float, after_s: float) -> slice:
        first, last = np.searchsorted(
            self.ticks.time_s, self.ticks.time_s[tick] + np.array([-before_s, after_s])
        )
        return slice(int(first), max(int(last), tick + 1))


def crashes(trace: Trace) -> list[Crash]:
    if len(trace.timeline.ticks.time_s) < 2:
        return []
    motion = _Motion(trace)
    time_s = motion.ticks.time_s
    signs = [*_impacts(motion), *_lying(motion), *_last_moment(trace, motion), *_declared(trace)]
    flies_on = motion.powered & (motion.ticks.tilt_deg < _UPRIGHT_DEG)
    found: list[Crash] = []
    for at_s in sorted(at_s for at_s, _ in signs):
        if found and at_s <= max(found[-1].until_s, found[-1].at_s + _SAME_CRASH_S):
            continue
        later = time_s[flies_on & (time_s > at_s + _SAME_CRASH_S)]
        until_s = float(later[0] if len(later) else time_s[-1])
        words = [text for sign_s, text in signs if text and 0.0 <= sign_s - at_s <= _SAME_CRASH_S]
        found.append(Crash(at_s, until_s, _evidence(motion, at_s, list(dict.fromkeys(words)))))
    return found


def wrecked(found: list[Crash], time_s: Array | float) -> Mask:
    """Return whether each time lies in the wake of a crash, where nothing else is judged."""
    mask = np.zeros(np.shape(time_s), bool)
    for crash in found:
        mask |= (crash.at_s <= time_s) & (time_s <= crash.until_s)
    return mask


def mishaps(trace: Trace, found: list[Crash]) -> Iterator[Finding]:
    for crash in found[:_MOST]:
        title = f"It crashed at {crash.at_s:.1f} s"
        yield Finding("crash", title, crash.evidence, INSPECT, bad=True).at(*crash[:2])
    if len(trace.timeline.ticks.time_s) > 1:
        motion = _Motion(trace)
        yield from _fall(motion, found)
        yield from _knock(motion, found)


def _impacts(motion: _Motion) -> Iterator[tuple[float, str]]:
    """Yield the first jolt of each blow that was a crash."""
    ticks = motion.ticks
    for first, _ in runs(lately(motion.jolted, _SECOND // 2)):
        blow, after = motion.near(first, 0.0, 0.6), motion.near(first, 0.0, 1.5)
        hard = motion.jolt_g[blow].max() > _CRASH_G
        if not motion.lately_aloft[first]:  # It is not known to have flown.
            if hard:
                yield float(ticks.peak_at_s[first]), ""
            continue
        came_m_s = motion.speed[motion.near(first, 0.3, 0.0)].max()
        ended = ticks.time_s[-1] - ticks.time_s[first] < 0.3
        stopped = came_m_s - (0.0 if ended else motion.speed[blow].min()) > CRASH_SPEED_M_S
        stopped |= motion.checked[first] and (ended or not motion.powered[after][-1])
        thrown = (motion.overturned & (ticks.tilt_error_deg > _THROWN_DEG))[after].any()
        thrown |= (ticks.rate_error_rad_s[after] > _TUMBLING_RAD_S).sum() > 1
        if hard or stopped or thrown or (ended and motion.overturned[first]):
            yield float(ticks.peak_at_s[first]), ""


def _lying(motion: _Motion) -> Iterator[tuple[float, str]]:
    """Yield the moment of each overturning after which it lay still."""
    ticks = motion.ticks
    still = (ticks.rate_rad_s < _STILL_RAD_S) & ~(np.abs(ticks.force_g - 1.0) > _STILL_G)
    # A steady dash feels the same, so something else must show that this is none.
    stopped = np.linalg.norm(motion.velocity, axis=1) < _SINKING_M_S
    no_dash = ~motion.powered | (ticks.tilt_deg > _UPSIDE_DOWN_DEG)
    still &= stopped | (no_dash & np.isfinite(ticks.force_g))
    for first, last in runs(motion.overturned):
        time_s = ticks.time_s[first : last + 1]
        rests = lasting(time_s, still[first : last + 1], _STILL_S)
        if rests and motion.lately_aloft[first]:
            rest = first + rests[0][0]
            inverted = ticks.tilt_deg[first + rests[0][1]] > _UPSIDE_DOWN_DEG
            how = "upside down" if inverted else "on its side"
            at_s = max(ticks.time_s[first], ticks.time_s[rest] - _SAME_CRASH_S + TICK_S)
            jolts = np.flatnonzero(motion.jolted & (ticks.time_s >= at_s))
            if len(jolts) and jolts[0] <= rest:
                at_s = ticks.peak_at_s[jolts[0]]
            yield float(at_s), f"It came to lie {how}."


def _last_moment(trace: Trace, motion: _Motion) -> Iterator[tuple[float, str]]:
    """A crash may end the recording before the accelerometer has felt it."""
    ticks, height = motion.ticks, motion.ticks.position_m[:, 2]
    if trace.cut_short or not motion.aloft[-2:].any():
        return
    stood = height[(ticks.airborne == 0.0) & ~np.maximum.accumulate(motion.aloft)]
    stood = stood[np.isfinite(stood)]
    grounds_m = [*stood[-1:], *[0.0] * (trace.kind != "foreign")]
    # A vehicle that is armed in the air has not stood on anything.
    above_m, sinking = height[-1] - min(grounds_m, default=np.nan), -motion.velocity[-1, 2]
    fast = motion.speed[-1] > CRASH_SPEED_M_S and sinking > 0.0
    if abs(above_m) < _NEAR_GROUND_M and (fast or motion.overturned[-1]):
        yield float(ticks.time_s[-1]), "The recording ends there, at the height of the ground."
    elif trace.kind == "foreign" and sinking > _PLUNGE_M_S and 0.0 < above_m < _UNSAVED_S * sinking:
        yield float(ticks.time_s[-1]), f"The recording ends in that fall, {above_m:.0f} m up."


def _declared(trace: Trace) -> Iterator[tuple[float, str]]:
    for span in trace.faults if trace.kind != "changed" else ():
        if declares_a_crash(span.name):
            yield span.start_s, f"The autopilot reported '{span.name}' at {span.start_s:.1f} s."


def declares_a_crash(fault: str) -> bool:
    return fault == faults.TAKEOFF_TIPPED or "crash" in fault.lower()


def _evidence(motion: _Motion, at_s: float, words: list[str]) -> str:
    ticks = motion.ticks
    tick = min(int(np.searchsorted(ticks.time_s, at_s)), len(ticks.time_s) - 1)
    before, after = motion.near(tick, 0.3, 0.0), motion.near(tick, 0.3, 1.5)
    facts = []
    if (speed := motion.speed[before].max()) > _SINKING_M_S:
        facts.append(f"came in at {speed:.1f} m/s")
    if motion.jolted[after].any():
        facts.append(f"took {np.nanmax(ticks.peak_g[after]):.0f} g")
    if motion.overturned[after].any():
        facts.append(f"tilted by {ticks.tilt_deg[after].max():.0f}°")
    return " ".join([f"It {listed(facts)}."] * bool(facts) + words)


def _fall(motion: _Motion, found: list[Crash]) -> Iterator[Finding]:
    """A pilot may dive. It is a fall if something shows that the descent was not meant."""
    ticks = motion.ticks
    sinking = -motion.velocity[:, 2]
    dropping = (sinking > _FALL_M_S) | (np.isnan(sinking) & (ticks.force_g < 0.5 * _WEIGHTLESS_G))
    below_m = ticks.target_m[:, 2] - ticks.position_m[:, 2]
    for first, last in lasting(ticks.time_s, dropping & motion.aloft, _FALL_S):
        if wrecked(found, ticks.time_s[first]):  # A blow upsets the estimate of its height.
            continue
        part, end_s = slice(first, last + 1), float(ticks.time_s[last])
        fastest = np.nan_to_num(sinking[part]).max()
        unfinished = last == len(sinking) - 1 and fastest > _PLUNGE_M_S
        if motion.powered[part].mean() < 0.5:
            why = "Its motors had been stopped."
        elif np.mean(ticks.throttle[part] > _FULL_THROTTLE) > 0.5:
            why = "Its motors were at full power: it is too heavy, or its battery is spent."
        elif np.mean(ticks.tilt_error_deg[part] > _UPRIGHT_DEG) > 0.5:
            why = "It was not upright."
        elif below_m[last] - max(below_m[first], 0.0) > 1.0:
            why = "It dropped away from its target."
        elif fastest and (unfinished or any(-0.5 < c.at_s - end_s < 0.5 for c in found)):
            if np.isfinite(below_m[part]).any():  # It was told to descend.
                continue
            why = "The thrust that was commanded did not carry it."
        else:
            continue
        evidence = f"From {ticks.time_s[first]:.1f} to {end_s:.1f} s"
        if fastest:
            lost_m = np.nanmax(ticks.position_m[motion.near(first, 2.0, 0.0), 2])
            lost_m -= np.nanmin(ticks.position_m[part, 2])
            evidence += f" it sank at up to {fastest:.1f} m/s, and lost {lost_m:.1f} m."
        else:
            evidence += " it was weightless."
        yield Finding("fall", "It fell", evidence, why, bad=True).at(ticks.time_s[first], end_s)
        return


def _knock(motion: _Motion, found: list[Crash]) -> Iterator[Finding]:
    ticks = motion.ticks
    knocks = motion.checked | (motion.jolted & (motion.jolt_g > _KNOCK_G))
    knocks &= ~wrecked(found, ticks.peak_at_s) & ~wrecked(found, ticks.peak_at_s + 1.0)
    if knocks.any():
        worst = int(np.where(knocks, motion.jolt_g, 0.0).argmax())
        at_s = ticks.peak_at_s[worst]
        title = f"It took a knock of {ticks.peak_g[worst]:.0f} g"
        evidence = f"At {at_s:.1f} s: a hard landing, or it struck something."
        yield Finding("impact", title, evidence, INSPECT).at(at_s)
