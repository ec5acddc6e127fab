"""ArduPilot's DataFlash messages as a flight log."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from quat_control.errors import InputError, suggest
from quat_control.logs import axes
from quat_control.logs.ardupilot import codes, setpoints, status
from quat_control.logs.ardupilot import messages as ap
from quat_control.logs.ardupilot.messages import Messages
from quat_control.logs.ardupilot.motors import motor_channels, motors_from
from quat_control.logs.onboard import Motors, Onboard, Track
from quat_control.logs.series import RAD_PER_DEG, RAD_S_PER_RPM, Series, held
from quat_control.logs.tracked import Load, Sensed, TrackedLog

_HUNDREDTHS_ABOVE = 10.0  # Times the rates that the gyro or the attitude shows.
_CENTIVOLTS_ABOVE = 150.0


class DataFlashLog(TrackedLog):
    @np.errstate(all="ignore")
    def __init__(
        self, path: Path, load: Load[Messages], topic: str | None, progress: Callable[[float], None]
    ) -> None:
        super().__init__(path, progress)
        messages = load(path, self.warn, progress)
        angles = _fullest(messages, ("ATT", "ANG"), *ap.ANGLES)
        attitude = None
        if angles:
            ned = axes.from_rpy(angles.track(*ap.ANGLES, scale=RAD_PER_DEG))
            attitude = axes.enu_flu_from_ned_frd(ned)
        imus = {name: s for name, s in messages.items() if s.has(*ap.GYRO)}
        gyros = {name: s.track(*ap.GYRO, scale=axes.FRD_SIGNS) for name, s in sorted(imus.items())}
        seen = next(iter(gyros.values()), None) or (attitude and axes.rates_of(attitude))
        rates, rate_target = _rates(messages, seen)
        if rates:
            gyros["RATE"] = rates
        name = self._choose(gyros, topic)
        gyro = gyros.get(name) or self.differenced(
            attitude, "holds none of ArduPilot's IMU, RATE or ATT"
        )
        self.infer(f"an ArduPilot log, so NED and FRD; samples are {name} ({gyro.rate_hz:.0f} Hz)")
        imu = _fullest(messages, [name if name in imus else "IMU"], *ap.ACCEL)
        sensed = Sensed(
            gyro,
            imu.track(*ap.ACCEL, scale=axes.FRD_SIGNS) if imu else None,
            attitude,
            position=_position(messages),
            target=setpoints.attitude_target(angles, messages),
        )
        self.hold(name, sensed, self._status(messages, sensed, rate_target))

    def _choose(self, gyros: Mapping[str, Track], topic: str | None) -> str:
        """Return the first IMU, unless the rate controller's input was logged much faster."""
        if topic is not None:
            if (name := topic.strip().upper()) not in gyros:
                cause = f"has no samples in '{topic}'; {suggest(topic, gyros)}"
                raise InputError(f"{self.path}: {cause}")
            return name
        most = max((len(track.time_s) for track in gyros.values()), default=0)
        return next((name for name, track in gyros.items() if 2 * len(track.time_s) >= most), "ATT")

    def _status(self, messages: Messages, sensed: Sensed, rate_target: Track | None) -> Onboard:
        parameters, texts = status.parameters(messages), status.texts(messages)
        vehicle, version = codes.firmware([text.text for text in texts])
        copter = vehicle == "Copter" if vehicle else not parameters or "THR_DZ" in parameters
        if not copter:
            self.warn("the vehicle is no multirotor, and is read as if it were one")
        modes, start_s = status.modes(messages, copter), float(sensed.gyro.time_s[0])
        motors, speeds = self._motors(messages, parameters, copter)
        tuning = _fullest(messages, ["CTUN"], "ThH")
        demands = _fullest(messages, ["RATE"], *ap.DEMANDS)
        return Onboard(
            "ArduPilot",
            version,
            modes,
            status.armed(messages, start_s),
            status.landed(messages, start_s),
            status.failsafes(messages),
            texts,
            parameters,
            motors,
            sensed.position and setpoints.position_target(sensed.position, messages, modes),
            rate_target,
            speeds,
            _battery(messages),
            float(tuning.fields["ThH"][-1]) if tuning else None,
            demands.track(*ap.DEMANDS, scale=axes.DEMAND_SIGNS) if demands else None,
        )

    def _motors(
        self, messages: Messages, parameters: Mapping[str, float], copter: bool
    ) -> tuple[Motors | None, Track | None]:
        outputs = _outputs(messages)
        if not outputs or not (channels := motor_channels(outputs, parameters, copter)):
            return None, None
        listed = ", ".join(str(channel + 1) for channel in channels)
        self.infer(f"motors are outputs {listed} of RCOU ({outputs.rate_hz:.0f} Hz, pwm)")
        return motors_from(outputs, channels, parameters), _rotor_speeds(messages, channels)


def _fullest(messages: Messages, names: Iterable[str], *fields: str) -> Series | None:
    found = (messages[name] for name in names if name in messages and messages[name].has(*fields))
    return max(found, key=lambda series: len(series.time_s), default=None)


def _rates(messages: Messages, seen: Track | None) -> tuple[Track | None, Track | None]:
    """Return the rate controller's input and target. Until Copter 3.3 they were in centidegrees."""
    if not (series := _fullest(messages, ["RATE"], *ap.RATES, *ap.TARGET_RATES)):
        return None, None
    scale = RAD_PER_DEG * axes.FRD_SIGNS
    if seen:
        own, other = series.track(*ap.RATES, scale=scale).values, held(*seen, series.time_s)
        if np.nanpercentile(abs(own), 90) > _HUNDREDTHS_ABOVE * np.nanpercentile(abs(other), 90):
            scale = scale / 100.0
    return series.track(*ap.RATES, scale=scale), series.track(*ap.TARGET_RATES, scale=scale)


def _position(messages: Messages) -> Track | None:
    for name in ap.FILTERS:
        if series := _fullest(messages, [name], *ap.POSITION, *ap.VELOCITY):
            parts = (axes.enu_from_ned(series.track(*f)).values for f in (ap.POSITION, ap.VELOCITY))
            values = np.hstack(list(parts))
            if (running := values.any(axis=1)).any():  # A filter logs zeros until it has started.
                return Track(series.time_s[running], values[running])
    return None


def _outputs(messages: Messages) -> Track | None:
    """Return the pulse widths of outputs 1, 2 and so on."""
    banks = [messages[name] for name in ("RCOU", "RCO2") if name in messages]
    columns = []
    for number in range(1, 19):
        names = (f"C{number}", f"Ch{number}", f"Chan{number}")
        if not (found := [(bank, name) for bank in banks if (name := bank.first_of(*names))]):
            break
        bank, name = found[0]
        columns.append(held(bank.time_s, bank.fields[name], banks[0].time_s).astype(np.float32))
    return Track(banks[0].time_s, np.column_stack(columns)) if columns else None


def _rotor_speeds(messages: Messages, channels: list[int]) -> Track | None:
    """An ESC has the number of its output, or else of its motor."""
    escs = {
        n: s for n in range(32) if (s := _fullest(messages, [f"ESC[{n}]", f"ESC{n + 1}"], "RPM"))
    }
    numbers = channels if set(channels) <= set(escs) else list(range(len(channels)))
    if not set(numbers) <= set(escs):
        return None
    time_s = escs[numbers[0]].time_s
    rpm = np.column_stack(
        [np.interp(time_s, escs[n].time_s, escs[n].fields["RPM"]) for n in numbers]
    )
    return Track(time_s, np.abs(rpm) * RAD_S_PER_RPM) if rpm.any(axis=0).all() else None


def _battery(messages: Messages) -> Track | None:
    series = _fullest(messages, ["BAT"], "Volt") or _fullest(messages, ["CURR"], "Volt")
    if not series or not np.any(series.fields["Volt"] > 0.0):
        return None
    centivolts = series.name == "CURR" and np.median(series.fields["Volt"]) > _CENTIVOLTS_ABOVE
    return series.track("Volt", scale=0.01 if centivolts else 1.0)
