"""The parameters of the identification manoeuvre."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, number


@dataclass(frozen=True, kw_only=True)
class ExciteParams(Settings):
    duration_s: float = number(13.0, "s", (9.0, 60.0), "How long `excite` shakes the vehicle.")
    strength: float = number(
        1.0,
        "",
        (0.1, 1.5),
        "Size of the shaking. At 1 its peaks take up to 60% of the thrust that a rotor can spare.",
    )
    max_tilt_deg: float = number(25.0, "deg", (5.0, 45.0), "It stops past this tilt.")
    max_rate_rad_s: float = number(3.0, "rad/s", (0.2, 6.0), "It stops past this turn rate.")
    max_drift_m: float = number(1.0, "m", (0.1, 10.0), "It stops this far from the position held.")
