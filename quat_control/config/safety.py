"""The parameters of arming and the failsafes."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, flag, number, text


@dataclass(frozen=True, kw_only=True)
class SafetyParams(Settings):
    imu_timeout_s: float = number(
        0.25, "s", (0.02, 5.0), "With no usable IMU sample for this long, the motors stop."
    )
    imu_resume_s: float = number(
        1.0, "s", (0.0, 10.0), "An IMU that is back within this time resumes; later, it disarms."
    )
    position_timeout_s: float = number(
        0.5, "s", (0.05, 10.0), "With no fix for this long, position modes go to failsafe."
    )
    command_timeout_s: float = number(
        1.0, "s", (0.05, 3600.0), "Attitude, thrust and velocity commands lapse after this long."
    )
    rates_timeout_s: float = number(
        0.3, "s", (0.02, 10.0), "A command of body rates lapses after this long."
    )
    blind_hold_s: float = number(
        3.0, "s", (0.0, 60.0), "How long a failsafe with no position hovers before it descends."
    )
    arm_max_tilt_deg: float = number(45.0, "deg", (1.0, 180.0), "Arming is refused past this tilt.")
    arm_idle: str = text(
        "auto",
        "Whether arming only idles the motors. auto: if a fix shows the vehicle at rest on the "
        "ground. Otherwise it holds level at hover thrust.",
        ("auto", "always", "never"),
    )
    ground_height_m: float = number(
        0.3, "m", (-1e4, 1e4), "For arm_idle auto: below this z the vehicle is on the ground."
    )
    max_tilt_deg: float = number(
        60.0,
        "deg",
        (5.0, 180.0),
        "The vehicle is never asked to tilt further. A tilt-rotor's default is 180.",
    )
    fence_height_m: float = number(
        120.0, "m", (0.5, 1e5), "Height of the fence above the place of arming."
    )
    fence_distance_m: float = number(
        500.0, "m", (0.5, 1e7), "Radius of the fence around the place of arming."
    )
    crash_tilt_deg: float = number(
        40.0,
        "deg",
        (15.0, 170.0),
        "Stuck at more tilt, and tilt error, than this is a crash. On take-off, at once.",
    )
    crash_time_s: float = number(
        1.5,
        "s",
        (0.0, 60.0),
        "How long it must be stuck before the motors stop. 0: never, nor on take-off.",
    )
    astray_time_s: float = number(
        1.5,
        "s",
        (0.0, 60.0),
        "How long it may move away from its target, unbraked. 0: for ever, unbidden too.",
    )
    soften_gains: bool = flag(True, "Soften the gains while the vehicle oscillates by itself.")
    warn_hover_thrust: float = number(
        0.92, "", (0.3, 2.0), "Warn when hovering takes more than this share of full thrust."
    )
    max_hover_thrust: float = number(
        0.96, "", (0.3, 2.0), "Land when it takes more, or in time to be down before it will."
    )
