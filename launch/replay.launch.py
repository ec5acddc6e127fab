"""Play a recording into a live controller. See docs/launch.md."""

from quat_control.nodes.bringup.launch_helpers import describe

ARGUMENTS = {
    "bag": (None, "The recording to play."),
    "rate": ("", "Speed of playing. Empty: 1."),
    "loop": ("", "Start again at the end. Empty: false."),
    "topic": ("", "The recorded IMU topic. Empty: chosen by content."),
    "options": ("", "Flags of replay for reading it, as in '--frame ned'. Empty: all is inferred."),
}


def nodes(wiring):
    return [
        *wiring.observers(),
        wiring.node("controller", vehicle=wiring.vehicle),
        wiring.node(
            "player", **wiring.given(bag=str, rate=float, loop=bool, topic=str, options=str)
        ),
    ]


def generate_launch_description():
    return describe(nodes, ARGUMENTS)
