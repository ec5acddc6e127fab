"""Hold the orientation that fixes give against the IMU's."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    UP,
    ZERO,
    Quat,
    Vec3,
    add,
    conjugate,
    cross,
    multiply,
    norm,
    split,
    toward,
    unrotate,
)

_MOST_TILT: Final = radians(30.0)
_HEADING_GATE: Final = radians(15.0)
_STAMP_ERROR_S: Final = 0.1
_PROVEN_S: Final = 0.3  # Our heading is held against a fix's only once the two have agreed so long.
_REFUSED_S: Final = 0.2  # A shorter spell of wrong headings is no fault.
_DRIFTED: Final = radians(3.0)
_DRIFTED_S: Final = 0.2
_CALM_RAD_S: Final = 1.0
_SMOOTHING_S: Final = 0.1


class FixAttitudeWatch(Stateful):
    SAVED = (
        "fault",
        "heading_gap",
        "refused_turn",
        "refused_s",
        "agreed_s",
        "tilt_gap",
        "usual_tilt_gap",
        "drifted_s",
    )

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.fault = ""
        self.heading_gap = self.refused_turn = self.agreed_s = self.refused_s = self.drifted_s = 0.0
        self.tilt_gap = ZERO
        """The turn from our tilt to the fix's, in body axes."""
        self.usual_tilt_gap: Vec3 | None = None
        """The same before the flight: markers are never quite square to the IMU."""

    @property
    def drift(self) -> Vec3:
        return add(self.tilt_gap, self.usual_tilt_gap or self.tilt_gap, -1.0)

    @property
    def has_drifted(self) -> bool:
        return self.drifted_s > _DRIFTED_S

    @staticmethod
    def has_leapt(error: float, rate: Vec3) -> bool:
        return abs(error) > _HEADING_GATE + _STAMP_ERROR_S * norm(rate)

    def update(self, theirs: Quat, ours: Quat, rate: Vec3, dt: float, gated: bool) -> float | None:
        """Return the error of our heading, or None if this fix is not to be steered by."""
        tilt, _, _, error = split(multiply(theirs, conjugate(ours)))
        gap = cross(unrotate(theirs, UP), unrotate(ours, UP))
        if gated and self.usual_tilt_gap is not None:
            k = dt / (dt + _SMOOTHING_S)
            self.tilt_gap = toward(self.tilt_gap, gap, k)
            drifted = norm(self.drift) > _DRIFTED and norm(rate) < _CALM_RAD_S
            self.drifted_s = self.drifted_s + dt if drifted else 0.0
        else:
            self.tilt_gap = self.usual_tilt_gap = gap
            self.drifted_s = 0.0

        if tilt > _MOST_TILT + _STAMP_ERROR_S * norm(rate):
            self.fault = faults.FIX_TILT
            return None
        leapt = self.has_leapt(error, rate)
        refused = leapt and gated and self.agreed_s > _PROVEN_S
        self.refused_turn = error if refused else 0.0
        if not refused:
            self.heading_gap = error
            self.agreed_s = 0.0 if leapt else self.agreed_s + min(dt, _SMOOTHING_S)
        self.refused_s = self.refused_s + dt if refused else 0.0
        self.fault = faults.FIX_HEADING if self.refused_s > _REFUSED_S else ""
        return None if refused else error
