"""The controller's parameters. Each is a ROS parameter of the same dotted name."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.config.attitude import AxisParams, ModelParams, default_axes
from quat_control.config.battery import BatteryParams
from quat_control.config.estimator import EstimatorParams
from quat_control.config.excite import ExciteParams
from quat_control.config.joints import JointParams
from quat_control.config.land import LandParams
from quat_control.config.laws import FilterParams, LawParams
from quat_control.config.mission import MissionParams
from quat_control.config.output import OutputParams
from quat_control.config.position import PositionParams, default_position
from quat_control.config.rotor_failure import RotorFailureParams
from quat_control.config.safety import SafetyParams
from quat_control.files.schema import Settings
from quat_control.vehicle import Vehicle

__all__ = ["Params", "default_params"]


@dataclass(frozen=True, kw_only=True)
class Params(Settings):
    tilt: AxisParams
    yaw: AxisParams
    model: ModelParams
    law: LawParams = LawParams()
    filter: FilterParams = FilterParams()
    joints: JointParams = JointParams()
    position: PositionParams
    mission: MissionParams = MissionParams()
    estimator: EstimatorParams = EstimatorParams()
    safety: SafetyParams = SafetyParams()
    land: LandParams = LandParams()
    battery: BatteryParams = BatteryParams()
    rotor_failure: RotorFailureParams = RotorFailureParams()
    output: OutputParams = OutputParams()
    excite: ExciteParams = ExciteParams()


def default_params(vehicle: Vehicle) -> Params:
    """Return cautious gains that follow from the vehicle's lag, delay and spare thrust."""
    tilt, yaw = default_axes(vehicle)
    return Params(
        tilt=tilt,
        yaw=yaw,
        model=ModelParams(delay_s=vehicle.delay_s),
        position=default_position(vehicle, tilt.rate_gain),
        safety=SafetyParams(max_tilt_deg=180.0) if vehicle.joints else SafetyParams(),
    )
