"""A bag's frame and units. ROS's are the rule, but some drivers pass on their device's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quat_control.logs.inference import plausibility
from quat_control.logs.inference.plausibility import Array
from quat_control.logs.options import ACCEL_UNITS, GYRO_UNITS, LogOptions
from quat_control.rotations.floats import scaled
from quat_control.state import ImuSample

OPTIONS = ("frame", "gyro_unit", "accel_unit")
_NED_SUFFIXES = ("_ned", "_frd")
_NONE = (np.nan,) * 4


class BagUnits:
    """What the first samples of a topic show. With no samples, all is as ROS has it."""

    def __init__(self, samples: Sequence[ImuSample], frame_id: str, options: LogOptions) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        time = np.array([s.time_s for s in samples])
        gyro = np.array([s.rate_rad_s for s in samples]).reshape(-1, 3)
        accel = np.array([s.accel_m_s2 or _NONE[:3] for s in samples]).reshape(-1, 3)
        q = None
        if any(s.orientation_wxyz for s in samples):
            q = np.array([s.orientation_wxyz or _NONE for s in samples])
        up = 0 if q is None else plausibility.upward(accel, q)
        unit = options.accel_unit or (plausibility.accel_unit(accel) if up or q is None else None)
        if unit in ("g", "mg") and not options.accel_unit:
            self.notes.append(f"the accelerometer is in {unit}, by the size of gravity")
        self._accel = ACCEL_UNITS[unit or "m/s2"]
        if plausibility.typical_length(accel) * self._accel < 5.0:
            up = 0
        self._gyro = self._gyro_scale(time, gyro, accel, q, options)
        self.ned = (options.frame or self._frame(frame_id, up)) == "ned"
        if options.frame == "enu" and frame_id.lower().endswith(_NED_SUFFIXES):
            name = options.called("frame")
            self.warnings.append(f"{name} is enu, but the frame is named {frame_id[:80]!r}")
        if up == (1 if self.ned else -1):
            self._accel *= -1.0
            self.notes.append(plausibility.NEGATED)
        self.differ = self.ned or self._gyro != 1.0 or self._accel != 1.0

    def to_ros(self, sample: ImuSample) -> ImuSample:
        if not self.differ:
            return sample
        rate, accel = scaled(sample.rate_rad_s, self._gyro), sample.accel_m_s2
        sample = sample._replace(rate_rad_s=rate, accel_m_s2=accel and scaled(accel, self._accel))
        return plausibility.sample_from_ned(sample) if self.ned else sample

    def _frame(self, frame_id: str, up: int) -> str:
        frame, why = "ned" if up < 0 else "enu", "by the accelerometer" if up else "as ROS has it"
        if frame_id.lower().endswith(_NED_SUFFIXES):
            frame, why = "ned", f"by the frame {frame_id[:80]!r}"
        self.notes.append(f"{plausibility.FRAMES[frame]}, {why}")
        return frame

    def _gyro_scale(
        self, time: Array, gyro: Array, accel: Array, q: Array | None, options: LogOptions
    ) -> float:
        unit = options.gyro_unit
        if q is None:
            fit = plausibility.gyro_against_gravity(time, gyro, accel)
        else:
            fit = plausibility.gyro_against_orientation(time, gyro, q)
        if unit is None and fit.matches(GYRO_UNITS["deg/s"]):
            unit = "deg/s"
            by = "accelerometer" if q is None else "orientation"
            self.notes.append(f"the gyro is in deg/s, by the {by}")
        scale = GYRO_UNITS[unit or "rad/s"]
        if q is not None and fit.contradicts(scale):
            self.warnings.append(
                f"the gyro and the orientation disagree; check {options.called('gyro_unit')}, "
                "and that the orientation takes the body to the world"
            )
        return scale
