"""Fly the controller in Gazebo. See docs/gazebo.md."""

from quat_control.nodes.bringup.launch_helpers import describe

ARGUMENTS = {
    "gui": ("true", "Open Gazebo's window."),
    "scenario": ("", "A scenario's name or file. Empty: the vehicle waits on the ground for you."),
    "seed": ("", "Seed of the noise. Empty: 0."),
    "lockstep": ("", "Wait for the controller at every step. Empty: only with a scenario."),
    "real_time_factor": (
        "",
        "Simulated seconds per second; 0, in lock step, is flat out. Empty: 1.",
    ),
    "summary_file": ("", "Write the scenario's summary here, as JSON."),
}


def nodes(wiring):
    options = wiring.given(
        gui=bool, scenario=str, seed=int, lockstep=bool, real_time_factor=float, summary_file=str
    )
    chosen = {**wiring.params, **options}
    options["lockstep"] = chosen.get("lockstep", bool(chosen.get("scenario")))
    return [
        *wiring.observers(),
        wiring.node("controller", vehicle=wiring.vehicle, use_sim_time=True),
        wiring.node("gazebo_bridge", vehicle=wiring.vehicle, force=wiring.flag("force"), **options),
    ]


def generate_launch_description():
    return describe(nodes, ARGUMENTS)
