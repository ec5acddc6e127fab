"""One clock for telemetry. A radio's delay varies, so the autopilot's own stamps are preferred."""

from __future__ import annotations

import numpy as np

from quat_control.logs.series import Array, Series, held
from quat_control.logs.tlog.messages import Telemetry

_STAMPS = {"time_boot_ms": 1e-3, "time_usec": 1e-6}
_LONGEST_DELAY_S = 2.0


def on_autopilot_clock(telemetry: Telemetry) -> Telemetry:
    """Time counts from the first boot, and runs on over a reboot."""
    attitude = telemetry["ATTITUDE"]
    if not attitude.has("time_boot_ms"):
        return telemetry
    heard_s, boot_s = attitude.time_s, attitude.fields["time_boot_ms"] * 1e-3
    heard_s = np.maximum.accumulate(heard_s)
    steps_s, waits_s = np.diff(boot_s), np.diff(heard_s)
    rebooted = (steps_s < 0.0) & (waits_s - steps_s > _LONGEST_DELAY_S)
    shift_s = np.concatenate([[0.0], np.cumsum(np.where(rebooted, waits_s - steps_s, 0.0))])

    def time_of(series: Series) -> Array:
        time_s = series.time_s + np.interp(series.time_s, heard_s, boot_s + shift_s - heard_s)
        if field := series.first_of(*_STAMPS):
            own_s = series.fields[field] * _STAMPS[field] + held(heard_s, shift_s, series.time_s)
            time_s = np.where(abs(own_s - time_s) < _LONGEST_DELAY_S, own_s, time_s)
        return np.asarray(time_s)

    return {name: series._replace(time_s=time_of(series)) for name, series in telemetry.items()}
