"""Make a row of each sample, with the columns of `samples.py`, on the flight's own time."""

from __future__ import annotations

from math import inf, nan
from struct import Struct
from typing import Any, Final

from quat_control.analysis.fixes import Fixes
from quat_control.analysis.samples import GATHERED
from quat_control.analysis.their_targets import TheirTargets
from quat_control.control import checks
from quat_control.control.faults import SOFTENED
from quat_control.control.pipeline import Pipeline
from quat_control.control.stages import RESTING
from quat_control.state import Mode
from quat_control.vehicle import MOST_ROTORS

BATCH_ROWS: Final = 4096
_PACK: Final = Struct(f"{GATHERED}d").pack

# The values are only passed on, so they are typed `Any`: compiled, each would be copied otherwise.
_NOWHERE: Final[Any] = (nan,) * 3
_NO_TARGET: Final[Any] = (nan,) * 4
_NO_JOINTS: Final[Any] = (nan,) * 8
_NO_THRUSTS: Final[list[Any]] = [(nan,) * (MOST_ROTORS - n) for n in range(MOST_ROTORS + 1)]


class Gatherer:
    """Time counts from the first sample, and a clock that restarts is joined on."""

    def __init__(
        self,
        kind: str,
        between: tuple[float, float] | None,
        top_speed_rad_s: float,
        their_targets: TheirTargets,
        from_an_autopilot: bool,
    ) -> None:
        self._flown, self._foreign = kind == "flown", kind == "foreign"
        self._earliest_s, self._latest_s = between or (-inf, inf)
        self._top_speed_rad_s, self._their_targets = top_speed_rad_s, their_targets
        self._as_logged = self._foreign and from_an_autopilot
        self._rows: list[bytes] = []
        self._started = False
        self.fixes = Fixes()
        self.count = self.clock_restarts = 0
        self.start_s = 0.0
        """The stamp at which the time is zero."""
        self.last_s = self.from_s = 0.0
        """When the last sample came, and the first that is kept."""
        self.cut_short = self.has_attitude = self.shadow = False

    @property
    def is_kept(self) -> bool:
        """Whether the last sample was."""
        return self._earliest_s <= self.last_s <= self._latest_s

    def is_due(self, stamp_s: float, on_one_clock: bool) -> bool:
        """Say whether the rows should be taken before a sample with this stamp is added."""
        restarts = on_one_clock and stamp_s - self.start_s - self.last_s < 0.0
        return len(self._rows) >= (1 if restarts else BATCH_ROWS)

    def take(self) -> bytearray:
        rows, self._rows = self._rows, []
        return bytearray().join(rows)

    def add(self, sample: Any, output: Any, autopilot: Pipeline | None) -> bool:
        """Take an `ImuSample` and its fresh `Output`. Return whether they are kept."""
        stamp_s: float = output.time_s
        step_s = stamp_s - self.start_s - self.last_s
        if not self._started or step_s < 0.0:
            if self._started and self.is_kept:
                self.clock_restarts += 1
            self.start_s, step_s, self._started = stamp_s - self.last_s, nan, True
        self.last_s = stamp_s - self.start_s
        their_target, fixed_m = self._their_targets.at(stamp_s), self.fixes.position_at(stamp_s)
        if not self.is_kept:
            self.cut_short = self.count > 0
            return False
        if not self.count:
            self.from_s = self.last_s
        self.count += 1
        self.shadow = autopilot is not None and autopilot.output_params.shadow
        self.has_attitude |= autopilot is None or autopilot.estimator.attitude.known
        self._rows.append(self._row(step_s, sample, output, autopilot, their_target, fixed_m))
        return True

    def _row(
        self,
        step_s: float,
        sample: Any,
        output: Any,
        autopilot: Pipeline | None,
        their_target: Any,
        fixed_m: Any,
    ) -> bytes:
        ours = not (self.shadow or self._foreign)
        flying = ours and output.mode not in RESTING
        driven = flying and (autopilot is None or autopilot.output_params.level == "motors")
        airborne = flying and (autopilot is None or autopilot.estimate.airborne)
        guided = ours and output.mode is Mode.POSITION
        thrusts = output.thrusts_n
        row: list[Any] = [self.last_s, step_s, driven, guided, output.saturated]
        row.extend(self._logged_orientation(sample, autopilot) or output.orientation_wxyz)
        row.extend((output.target_wxyz if flying else not ours and their_target) or _NO_TARGET)
        row.extend(sample.rate_rad_s)
        row.extend(output.disturbance_torque_nm if driven else _NOWHERE)
        row.extend(output.disturbance_force_n if driven else _NOWHERE)
        # In an open-loop replay our estimator is misled, by a thrust that was never flown.
        row.extend((output.position_m if self._flown else fixed_m) or _NOWHERE)
        row.extend((ours and output.target_position_m) or _NOWHERE)
        row.extend(output.joints_rad or _NO_JOINTS)
        row.extend(thrusts)
        row.extend(_NO_THRUSTS[len(thrusts)])
        row.append(autopilot is not None and autopilot.supervisor.excitation.active)
        row.append(ours and SOFTENED in output.faults)
        row.extend(sample.accel_m_s2 or _NOWHERE)
        row.append(not ours)
        row.append(airborne)
        row.append(_mean(output.speeds_rad_s) / self._top_speed_rad_s if airborne else nan)
        row.extend(output.target_rate_rad_s if flying else _NOWHERE)
        return _PACK(*row)

    def _logged_orientation(self, sample: Any, autopilot: Pipeline | None) -> Any:
        """Return the attitude that another autopilot flew by, which our estimator may distrust."""
        mounted = autopilot is not None and autopilot.estimator.attitude.mounting is not None
        if not self._as_logged or mounted:
            return None
        try:
            return checks.rotation(sample.orientation_wxyz, "attitude")
        except checks.Unusable:
            return None


def _mean(values: tuple[float, ...]) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)
