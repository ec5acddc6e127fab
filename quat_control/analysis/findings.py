"""Say in plain words what went wrong in a flight, on what evidence, and what to change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from quat_control.analysis.balance import balance
from quat_control.analysis.finding import Finding
from quat_control.analysis.motion import lasting_swings, motion
from quat_control.analysis.spectrum import SHAKING_HZ
from quat_control.analysis.steps import AXES
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import WINDOW_S
from quat_control.control.faults import NO_IMU

_SHAKING_RAD_S = 0.1
_MOTOR_NOISE = 0.03
_SATURATED = 0.1
_GAP_S = 0.02
_REMEDIES = {
    "IMU": "Check the IMU's driver and link. `safety.imu_timeout_s` sets how long a gap may be.",
    "fence": "Stay inside, or widen `safety.fence_distance_m` and `safety.fence_height_m`.",
    "position": "Check the source of `odom` or `pose`, and `safety.position_timeout_s`.",
    "command": "Keep the commands coming, or raise `safety.command_timeout_s`.",
    "disagree": "Check `estimator.mounting_rpy_deg`, and the frame of the fixes.",
    "joints": "Ask for less tilt, or check the joints' limits in the vehicle file.",
    "waits": "Land and disarm, so that the change takes effect.",
    "crash": "Inspect the vehicle, and look at the seconds before it in the charts.",
}


class Verdict(NamedTuple):
    headline: str
    scope: str  # What could be judged.
    findings: list[Finding]
    good: bool


def verdict(trace: Trace) -> Verdict:
    """Return the findings, the gravest first."""
    trace.finish()
    checks = (_faults, motion, _vibration, balance, _saturation, _timing, _dropped)
    findings = [finding for check in checks for finding in check(trace)]
    if failures := trace.summary.get("failures"):
        text = failures if isinstance(failures, str) else "; ".join(map(str, failures))
        findings.insert(0, Finding("limits", "The scenario failed", text, ""))
    findings.sort(key=lambda finding: finding.minor)
    count = sum(not finding.minor for finding in findings)
    flown = trace.driven and trace.totals.driven * trace.totals.usual_step_s >= WINDOW_S
    if count:
        headline = f"{count} thing{'s' * (count > 1)} to look at"
    elif flown:
        headline = "A clean flight: nothing to change"
    elif trace.aimed and not trace.driven:
        headline = "Nothing serious in what could be judged"
    else:
        headline = "Nothing serious, but there is little to judge"
    return Verdict(headline, _scope(trace), findings, flown and not count)


def notches_hz(trace: Trace) -> tuple[float, ...]:
    """Return the peaks that are strong enough to be worth a notch."""
    spectrum = trace.windows.spectrum
    peaks = spectrum.peaks_hz() if spectrum.shaking_rad_s().max() > _SHAKING_RAD_S else ()
    return tuple(peak for peak in peaks if not _overtone(trace, peak))


def _overtone(trace: Trace, hz: float) -> bool:
    """A swing that saturates the motors has overtones, and a notch on those only adds lag."""
    swings = lasting_swings(trace)
    return any(abs(hz / (n * swing.hz) - 1.0) < 0.04 for swing in swings for n in (2, 3, 5))


def _scope(trace: Trace) -> str:
    if trace.kind == "changed":
        return (
            "The commands are an open-loop replay with other settings than were flown. The vehicle "
            "did not answer to them, so nothing is concluded from them or from the observers."
        )
    if trace.driven:
        shadow = " The time in shadow is not held against our controller." * trace.shadowed
        return (
            f"Checked: faults, tracking, oscillation, vibration, balance, motors, timing.{shadow}"
        )
    if trace.kind == "flown" and not trace.shadowed:
        return "Our commands never drove the motors in flight, so those are not judged."
    how = "ran in shadow" if trace.shadowed else "did not fly this"
    tracking = (
        "Tracking is judged against the autopilot's own setpoint."
        if trace.aimed
        else "No setpoint of whoever flew it was read, so tracking is not judged."
    )
    return (
        f"Our controller {how}: its commands are an open-loop replay, and nothing is concluded "
        f"from them or from its observers. {tracking}"
    )


def _faults(trace: Trace) -> Iterator[Finding]:
    if trace.kind == "foreign":
        return
    for name, count in Counter(span.name for span in trace.faults).most_common(4):
        first = next(span for span in trace.faults if span.name == name)
        modes = {m.name for m in trace.modes if m.start_s <= first.start_s <= m.end_s}
        title = "Failsafe" if "failsafe" in modes or name == NO_IMU else "Fault"
        evidence = f"From {first.start_s:.1f} s, for {first.end_s - first.start_s:.1f} s"
        evidence += f"; {count} times in all." if count > 1 else "."
        advice = next((text for word, text in _REMEDIES.items() if word in name), "")
        if "killed" in modes:
            title = "The motors were stopped"
        yield Finding("fault", f"{title}: {name}", evidence, advice)


def _vibration(trace: Trace) -> Iterator[Finding]:
    spectrum = trace.windows.spectrum
    shaking, peaks = spectrum.shaking_rad_s(), notches_hz(trace)
    if shaking.max() <= _SHAKING_RAD_S or (spectrum.peaks_hz() and not peaks):
        return
    title = f"The gyro shakes at {peaks[0]:.0f} Hz" if peaks else "The gyro is noisy"
    evidence = (
        f"Above {SHAKING_HZ:.0f} Hz it reads {shaking.max():.2f} rad/s rms in "
        f"{AXES[int(shaking.argmax())]}."
    )
    if trace.driven:
        evidence += f" The thrust commands jitter by {spectrum.motor_noise:.1%} of their mean."
        if spectrum.motor_noise < _MOTOR_NOISE:
            advice = "Little of it reaches the motors, so leave the filters as they are."
            yield Finding("vibration", title, evidence, advice, minor=True)
            return
    present = trace.dispatcher.params.filter if trace.dispatcher and trace.driven else None
    kept = [hz for hz in present.notch_hz if hz] if present else []
    new = [peak for peak in peaks if all(abs(peak - hz) > 3.0 for hz in kept)]
    settings = []
    if new:
        settings.append(f"`filter.notch_hz: {[*new, *kept, 0.0, 0.0][:3]}`")
    broad = not new or spectrum.shaking_rad_s(peaks).max() > _SHAKING_RAD_S
    if broad and spectrum.rate_hz > 65.0 and not (present and 0.0 < present.lowpass_hz <= 30.0):
        settings.append("`filter.lowpass_hz: 30.0`")
    advice = "Balance the propellers, and mount the IMU softly."
    if not (trace.aimed or trace.logged.running):  # It may be a sensor on a bench, or on wheels.
        advice = "Mount the IMU softly, and balance whatever spins."
    if settings:
        verb = "Set" if trace.driven else "To fly it with quat_control, set"
        advice = f"{verb} {' and '.join(settings)}. {advice}"
    yield Finding("vibration", title, evidence, advice)


def _saturation(trace: Trace) -> Iterator[Finding]:
    totals = trace.totals
    if not trace.driven or (share := totals.saturated / totals.driven) <= _SATURATED:
        return
    evidence = f"They could not give what was asked for {share:.0%} of the flight."
    load = totals.mean_thrust_n / (totals.most_thrust_n or 1.0)
    if lasting_swings(trace) or trace.windows.wild_from_s is not None:
        advice = "Steady the vehicle first: its swinging uses up the motors' range."
    elif trace.windows.spectrum.motor_noise > _MOTOR_NOISE and any(_vibration(trace)):
        advice = "Cure the vibration first: it uses up the motors' range."
    elif load > 0.8:
        evidence += f" Their mean thrust was {load:.0%} of the highest commanded."
        advice = "There is little thrust to spare: take off weight, or fit stronger motors."
    else:
        advice = (
            "If the motors' chart is jagged, the gains are too high: raise `model.b0_scale`. If "
            "not, ask for less: lower `tilt.braking_rad_s2`, `yaw.braking_rad_s2` or "
            "`position.max_speed_m_s`, and keep a commanded thrust away from its limits."
        )
    yield Finding("saturation", "The motors saturate", evidence, advice)


def _timing(trace: Trace) -> Iterator[Finding]:
    totals = trace.totals
    if totals.longest_gap_s >= _GAP_S:
        yield Finding(
            "timing",
            f"The samples have {totals.gaps} gap{'s' * (totals.gaps > 1)}",
            f"The longest is {1e3 * totals.longest_gap_s:.0f} ms, at {totals.longest_gap_at_s:.1f} "
            f"s, where {1e3 * totals.usual_step_s:.3g} ms is usual. In all, "
            f"{totals.missing_s:.2f} s are missing.",
            "Check the IMU's link and the computer's load, or whether only the log lost them. In "
            "flight, a gap as long as `safety.imu_timeout_s` stops our motors.",
            minor=totals.longest_gap_s < 0.05 and totals.missing_s < 0.01 * totals.duration_s,
        )
    if trace.clock_restarts:
        evidence = f"Jumps back: {trace.clock_restarts}. The charts join the pieces."
        advice = "Stamp the samples from a clock that is never set."
        yield Finding("timing", "The IMU's clock went back", evidence, advice)


def _dropped(trace: Trace) -> Iterator[Finding]:
    causes = Counter({"unusable IMU sample": trace.dropped})
    if trace.dispatcher and trace.kind != "foreign":
        causes = trace.dispatcher.autopilot.dropped
    if total := sum(causes.values()):
        listed = "; ".join(f"{cause} ({count})" for cause, count in causes.most_common(3))
        yield Finding(
            "dropped",
            "Input was dropped",
            f"Beside {len(trace)} good samples: {listed}.",
            "Mend it at its source: no parameter makes the controller accept it.",
            minor=total < 0.005 * len(trace),
        )
