"""What the panels call the forms and orders."""

from __future__ import annotations

from quat_control.rotations import EULER_ORDERS

_KNOWN = {"sxyz": ", ROS roll pitch yaw", "rzyx": ", yaw pitch roll"}
_DIGITS = str.maketrans("xyz", "123")

ORDERS = {
    order: f"{order}: "
    + ("static" if order[0] == "s" else f"rotating, {order[1:].translate(_DIGITS)}")
    + _KNOWN.get(order, "")
    for order in sorted(EULER_ORDERS, key=lambda order: order not in _KNOWN)
}
ORDER_HINT = "s turns about the static axes, r about the rotating ones. Angles follow the letters."
MATRICES = {"matrix": "R: body to world", "dcm": "DCM: world to body"}
FORMS = {
    "euler": "Euler angles",
    "wxyz": "Quaternion w x y z",
    "xyzw": "Quaternion x y z w (ROS)",
    "axis-angle": "Axis and angle",
    **MATRICES,
    "rotvec": "Rotation vector",
    "direction-angle": "Direction of z, and twist",
}
