"""Rotations as Hamilton quaternions, scalar first, that take body coordinates to the world.

Angles are in radians. Every function checks its input, and raises InputError. See
docs/rotations.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_PUBLIC = {
    "algebra": "IDENTITY multiply divide conjugate negate inverse dot norm normalize canonical "
    "left_matrix right_matrix rotate unrotate compose relative in_body_axes angle_between slerp",
    "conversions": "from_xyzw to_xyzw from_rotvec to_rotvec from_axis_angle to_axis_angle "
    "from_direction_angle to_direction_angle between",
    "matrices": "from_matrix to_matrix from_dcm to_dcm matrix_error repair_matrix",
    "euler": "EULER_ORDERS from_euler to_euler euler_limits gimbal_measure near_gimbal_lock",
    "kinematics": "skew rodrigues quaternion_rate matrix_rate integrate angular_velocity "
    "rate_from_axis_angle axis_angle_rates rate_from_euler euler_rates",
    "tilt_yaw": "split_tilt_yaw tilt_angle yaw_angle limit_yaw attitude_error",
    "poses": "Pose child_pose relative_pose ring parse_pose_entry format_pose_entry",
    "conventions": "enu_from_ned ned_from_enu flu_from_frd frd_from_flu enu_flu_from_ned_frd "
    "ned_frd_from_enu_flu from_y_up to_y_up vector_from_y_up vector_to_y_up",
}

if TYPE_CHECKING:
    from quat_control.rotations.algebra import *  # noqa: F403
    from quat_control.rotations.conventions import *  # noqa: F403
    from quat_control.rotations.conversions import *  # noqa: F403
    from quat_control.rotations.euler import *  # noqa: F403
    from quat_control.rotations.kinematics import *  # noqa: F403
    from quat_control.rotations.matrices import *  # noqa: F403
    from quat_control.rotations.poses import *  # noqa: F403
    from quat_control.rotations.tilt_yaw import *  # noqa: F403
else:
    # Names load on first use: the control law imports this package for `floats` alone.
    _HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
    __all__ = list(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__():
        return __all__
