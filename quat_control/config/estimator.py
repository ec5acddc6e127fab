"""The parameters of the attitude estimator."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.schema import Settings, flag


@dataclass(frozen=True, kw_only=True)
class EstimatorParams(Settings):
    use_pose_heading: bool = flag(
        True, "Take the heading from `odom` or `pose`. Turn off if they carry no real orientation."
    )
