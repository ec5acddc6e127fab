"""The findings that the gyro shakes, and that the motors do although it does not."""

from __future__ import annotations

from collections.abc import Iterator

from quat_control.analysis.finding import UNKNOWN_CAUSE, Finding
from quat_control.analysis.motion import lasting_swings
from quat_control.analysis.spectrum import SHAKING_HZ
from quat_control.analysis.steps import AXES
from quat_control.analysis.their_parameters import LEAST_FILTERED_HZ
from quat_control.analysis.trace import Trace

_SHAKING_RAD_S = 0.1
_MOTOR_NOISE, _MOTOR_BUZZ = 0.03, 0.05
# Motors that swing from limit to limit make the rate a triangle, whose overtones have 12% of it.
_OVERTONES = 0.2


def notches_hz(trace: Trace) -> tuple[float, ...]:
    """Return the peaks that are strong enough to be worth a notch."""
    spectrum = trace.windows.spectrum
    shakes = trace.has_gyro and spectrum.shaking_rad_s().max() > _SHAKING_RAD_S
    return tuple(peak for peak in spectrum.peaks_hz() if shakes and not _overtone(trace, peak))


def _overtone(trace: Trace, hz: float) -> bool:
    """A swing that saturates the motors has overtones, and a notch on those only adds lag."""
    swings = lasting_swings(trace)
    return any(abs(hz / (n * swing.hz) - 1.0) < 0.04 for swing in swings for n in (2, 3, 5))


def vibration(trace: Trace, unsteady: bool) -> Iterator[Finding]:
    """`unsteady` says that it oscillated or tumbled, which also fills the spectrum."""
    spectrum = trace.windows.spectrum
    shaking, peaks = spectrum.shaking_rad_s(), notches_hz(trace)
    if not trace.has_gyro or shaking.max() <= _SHAKING_RAD_S:
        if trace.driven and not unsteady and spectrum.motor_buzz > _MOTOR_BUZZ:
            evidence = (
                f"The thrust commands jitter by {spectrum.motor_buzz:.0%} of their mean, although "
                "the gyro is quiet. That heats the motors."
            )
            yield _in_flight(trace, Finding("jitter", "The motors buzz", evidence, UNKNOWN_CAUSE))
        return
    if spectrum.peaks_hz() and not peaks:
        return
    if unsteady and shaking.max() < _OVERTONES * spectrum.moving_rad_s().max():
        return
    title = f"The gyro shakes at {peaks[0]:.0f} Hz" if peaks else "The gyro is noisy"
    evidence = (
        f"Above {SHAKING_HZ:.0f} Hz it reads {shaking.max():.2f} rad/s rms in "
        f"{AXES[int(shaking.argmax())]}."
    )
    if trace.driven:
        evidence += f" The thrust commands jitter by {spectrum.motor_noise:.1%} of their mean."
    harmless = trace.driven and spectrum.motor_noise < _MOTOR_NOISE
    advice = "Little of it reaches the motors, so leave the filters as they are."
    finding = Finding("vibration", title, evidence, advice, minor=harmless)
    if not harmless:
        finding = finding._replace(advice=_advice(trace, peaks))
    yield _in_flight(trace, finding)


def _in_flight(trace: Trace, finding: Finding) -> Finding:
    ticks = trace.timeline.ticks
    flown_s = ticks.time_s[ticks.airborne > 0.5]
    return finding.at(flown_s[0], flown_s[-1]) if len(flown_s) else finding


def _advice(trace: Trace, peaks: tuple[float, ...]) -> str:
    logged = trace.logged
    if not (trace.aimed or logged.motors):  # It may be a sensor on a bench, or on wheels.
        return "Mount the IMU softly, and balance whatever spins."
    advice = "Balance the propellers, and mount the IMU softly."
    if peaks and peaks[0] < LEAST_FILTERED_HZ.get(logged.name, 0.0):
        return f"{advice} A filter so low would slow its loops, so look for what is loose."
    if peaks and (notch := logged.named("notch")):
        advice += f" A notch may help meanwhile: {notch} at {peaks[0]:.0f}. That was not tried."
    elif lowpass := logged.named("lowpass"):
        advice += f" A lower {lowpass} may help meanwhile. That was not tried."
    return advice
