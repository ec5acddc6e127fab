"""What ArduPilot aimed for. The names and units of these fields have changed many times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quat_control.logs import axes
from quat_control.logs.ardupilot import codes
from quat_control.logs.ardupilot.messages import TARGET_ANGLES, Messages
from quat_control.logs.onboard import ModeChange, Switch, Track
from quat_control.logs.series import RAD_PER_DEG, Array, Series, held, state_at

_TARGETS = (  # For east, north and up: the message, its target, its position, and their sign.
    (("PSCE", "TPE", "PE", 1), ("PSC", "TPY", "PY", 1), ("NTUN", "DPosY", "PosY", 1)),
    (("PSCN", "TPN", "PN", 1), ("PSC", "TPX", "PX", 1), ("NTUN", "DPosX", "PosX", 1)),
    (("PSCD", "TPD", "PD", -1), ("CTUN", "DAlt", "Alt", 1)),
)
_STALE_S = 0.3  # A controller logs only while it runs.
_CENTIMETRES_ABOVE = 10.0  # Times the position in metres.


def attitude_target(attitude: Series | None, messages: Messages) -> Track | None:
    if not attitude or not attitude.has(*TARGET_ANGLES):
        return None
    thrust: Array | float = np.nan
    if (tuning := messages.get("CTUN")) and (field := tuning.first_of("ThO", "ThrOut")):
        thrust = held(tuning.time_s, tuning.fields[field], attitude.time_s).astype(float)
        thrust = thrust / 1000.0 if np.any(thrust > 2.0) else thrust  # Until Copter 3.3.
    angles = attitude.track(*TARGET_ANGLES, scale=RAD_PER_DEG)
    return axes.beside(axes.enu_flu_from_ned_frd(axes.from_rpy(angles)), thrust)


def position_target(place: Track, messages: Messages, modes: Sequence[ModeChange]) -> Track | None:
    """Add each controller's own error to the position, as their origins may differ."""
    time_s, target = place.time_s, np.full((len(place.time_s), 3), np.nan)
    for axis, sources in enumerate(_TARGETS):
        for name, wanted, actual, sign in sources:
            if (series := messages.get(name)) and series.has(wanted, actual):
                aim, own = series.track(wanted, actual).values.T
                scale = 0.01 if name == "NTUN" else 1.0
                if name == "PSC":  # In centimetres until 3.6, then in metres.
                    metres = np.ptp(held(time_s, place.values[:, axis], series.time_s))
                    scale = 0.01 if np.ptp(own) > _CENTIMETRES_ABOVE * metres else 1.0
                error = sign * scale * held(series.time_s, aim - own, time_s)
                fresh = abs(time_s - held(series.time_s, series.time_s, time_s)) < _STALE_S
                target[:, axis] = np.where(fresh, place.values[:, axis] + error, np.nan)
                break
    manual = [Switch(mode.time_s, mode.name in codes.MANUAL_THROTTLE) for mode in modes]
    target[state_at(manual, time_s, False), 2] = np.nan
    return Track(time_s, target) if np.isfinite(target).any() else None
