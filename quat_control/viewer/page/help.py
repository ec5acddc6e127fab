"""The Help tab."""

from __future__ import annotations

from quat_control import __version__
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls

_HELP = """
<p><b>Frames.</b> The fixed frame is east, north, up. The body's red x, green y and blue z are
forward, left, up. A quaternion, scalar first, and R take body coordinates to the world. The DCM is
the transpose of R.</p>
<p><b>3D view.</b> Drag to orbit, right-drag to pan, and scroll to zoom. The amber arrow is the
axis of the rotation.</p>
<p><b>Explore.</b> Move a slider, or type or paste a whole group, and the rest follow. At gimbal
lock the first and third angles turn about one axis, and the light goes red.</p>
<p><b>Tilt and yaw</b> are what the controller corrects. Tilt moves the body's z axis, and yaw
turns about it. This yaw equals Euler's only where roll or pitch is zero.</p>
<p><b>Convert</b> turns any form into any other, and checks and repairs matrices.</p>
<p><b>Play</b> takes bags, ULogs and tables. In this controller's own flights, the pale blue
vehicle is the setpoint, and the arrows are the thrusts: red at a motor's limit.</p>
<p><b>Live</b> listens for <code>time w x y z</code> lines over TCP. Start with
<code>--topic NAME</code> to follow a ROS topic, and with <code>--log DIR</code> to keep what
arrives.</p>
<p>The manual is <code>docs/viewer.md</code>.</p>
"""


def build(ui: Controls) -> None:
    about = markup.facts([("Version", __version__), ("Settings file", ui.viewer.file.path)])
    ui.gui.add_html(markup.block(markup.Html(_HELP), about))
