"""Fly the controller against the built-in simulator. See docs/launch.md."""

from quat_control.nodes.bringup.launch_helpers import describe

ARGUMENTS = {
    "scenario": ("", "A scenario's name or file. Empty: the vehicle waits on the ground for you."),
    "seed": ("", "Seed of the noise. Empty: 0."),
    "lockstep": ("", "Wait for the controller at every step, on /clock. Empty: false."),
    "real_time_factor": (
        "",
        "Simulated seconds per second; 0, in lock step, is flat out. Empty: 1.",
    ),
    "summary_file": ("", "Write the scenario's summary here, as JSON."),
}


def nodes(wiring):
    options = wiring.given(
        scenario=str, seed=int, lockstep=bool, real_time_factor=float, summary_file=str
    )
    lockstep = options.get("lockstep", wiring.params.get("lockstep", False))
    return [
        *wiring.observers(),
        wiring.node("controller", vehicle=wiring.vehicle, use_sim_time=lockstep),
        wiring.node("simulator", vehicle=wiring.vehicle, force=wiring.flag("force"), **options),
    ]


def generate_launch_description():
    return describe(nodes, ARGUMENTS)
