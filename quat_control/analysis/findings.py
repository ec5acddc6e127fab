"""Say in plain words what went wrong in a flight, on what evidence, and what to change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from quat_control.analysis.balance import balance
from quat_control.analysis.finding import Finding
from quat_control.analysis.motion import lasting_swings, motion
from quat_control.analysis.remedies import remedy
from quat_control.analysis.rotor_failures import is_of_a_rotor
from quat_control.analysis.spectrum import SHAKING_HZ
from quat_control.analysis.steps import AXES
from quat_control.analysis.trace import Span, Trace
from quat_control.analysis.windows import WINDOW_S
from quat_control.control import faults

_SHAKING_RAD_S = 0.1
_MOTOR_NOISE = 0.03
_SATURATED = 0.1
_GAP_S = 0.02
_MOST_FAULTS = 4
_SAME_MOMENT_S = 0.05
_EFFECTS_OF_MOTION = (faults.SOFTENED, faults.ERROR_GROWS, faults.ERROR_STILL_GROWS)
_EFFECTS_OF_A_ROTOR = (
    *_EFFECTS_OF_MOTION,
    faults.OSCILLATES,
    faults.THRUST_LOW,
    faults.THRUST_GONE,
)
# Each of these leaves no position, which is what starts the failsafe.
_LOSES_POSITION = (
    faults.FIX_FROZEN,
    faults.FIX_LATE,
    faults.FIX_DETACHED,
    faults.FIX_DIVERGES,
    faults.FIX_DRIFTS,
    faults.FIX_JUMPED,
)


Grade = Literal["good", "look", "bad", "unknown"]


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    scope: str  # Who flew, and so what could be judged.
    unjudged: list[str]  # A sentence for each thing that could not be, with the reason.
    findings: list[Finding]

    @property
    def good(self) -> bool:
        return self.grade == "good"

    def __iter__(self) -> Iterator[Any]:
        return iter((self.headline, self.scope, self.findings, self.good))


def verdict(trace: Trace) -> Verdict:
    """Return the findings, the gravest first."""
    trace.finish()
    began_moving = trace.faults and trace.faults[0].name in _EFFECTS_OF_MOTION
    gravest = (motion, _faults) if began_moving else (_faults, motion)
    checks = (_rotors, *gravest, _vibration, balance, _saturation, _timing, _dropped)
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
    grade: Grade = "look" if count else "good" if flown else "unknown"
    return Verdict(grade, headline, _scope(trace), [], findings)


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


def _rotors(trace: Trace) -> Iterator[Finding]:
    if trace.kind == "foreign":
        return
    for rotor, failure in trace.rotor_failures.by_rotor.items():
        how = "died" if failure.dead else f"fell to {failure.health:.0%} of its thrust"
        evidence = f"The IMU showed it, until {failure.end_s:.1f} s."
        if any(span.name == faults.ROTOR_LOST for span in trace.faults):
            evidence += " That forced a landing."
        evidence += " Motion, vibration, balance and saturation are not judged in that time."
        title = f"Rotor {rotor} {how} at {failure.start_s:.1f} s"
        yield Finding("rotor failure", title, evidence, remedy(faults.ROTOR_LOST))


def _is_put_down_to_a_rotor(trace: Trace, fault: Span) -> bool:
    if not trace.rotor_failures.by_rotor:
        return False
    follows = fault.name in _EFFECTS_OF_A_ROTOR and trace.rotor_failures.during(fault.start_s)
    return bool(follows) or is_of_a_rotor(fault.name)


def _faults(trace: Trace) -> Iterator[Finding]:
    if trace.kind == "foreign":
        return
    counts = Counter(span.name for span in trace.faults if not _is_put_down_to_a_rotor(trace, span))
    if trace.aimed and trace.windows.softened_for:  # The oscillation's own finding tells of it.
        del counts[faults.SOFTENED]
    losses = [span for span in trace.faults if span.name == faults.NO_POSITION]
    causes = [_cause_of(trace, loss) for loss in losses]
    if all(causes):
        del counts[faults.NO_POSITION]
    # The gravest are kept, and told in the order in which they came.
    kept = sorted(counts, key=lambda name: (name not in causes, -faults.ACTIONS.get(name, 0)))
    for name in (name for name in counts if name in kept[:_MOST_FAULTS]):
        first = next(span for span in trace.faults if span.name == name)
        evidence = f"From {first.start_s:.1f} s, for {first.end_s - first.start_s:.1f} s"
        evidence += f"; {counts[name]} times in all." if counts[name] > 1 else "."
        if name in causes:
            first = losses[causes.index(name)]
            evidence += f" That left no position from {first.start_s:.1f} s."
        yield Finding("fault", f"{_consequence(trace, first)}: {name}", evidence, remedy(name))


def _cause_of(trace: Trace, loss: Span) -> str:
    """Return the fault of the fixes that held when the position was lost, if one did."""
    at_s = loss.start_s + _SAME_MOMENT_S
    held = {span.name for span in trace.faults if span.start_s <= at_s < span.end_s}
    return next((name for name in _LOSES_POSITION if name in held), "")


def _consequence(trace: Trace, fault: Span) -> str:
    modes = {mode.name for mode in trace.modes if mode.start_s <= fault.start_s <= mode.end_s}
    action = faults.ACTIONS.get(fault.name)
    if "killed" in modes:
        return "The motors were stopped"
    if action is faults.Action.LAND:
        return "Forced landing"
    unflyable = fault.name in (faults.NO_IMU, faults.IMU_FROZEN)
    return "Failsafe" if unflyable or ("failsafe" in modes and action) else "Fault"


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
    if not trace.driven or (share := trace.saturated_when_sound / totals.driven) <= _SATURATED:
        return
    evidence = f"They could not give what was asked for {share:.0%} of the flight."
    load = totals.mean_thrust_n / (totals.most_thrust_n or 1.0)
    windows = trace.windows
    if lasting_swings(trace) or windows.softened_for or windows.wild_from_s is not None:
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
