"""`quat-control fly`: fly a scenario through the real ROS nodes, in one process."""

from __future__ import annotations

import argparse
import shlex
import sys
from contextlib import ExitStack
from functools import partial

from quat_control.cli.flight import add_arguments, conduct, read_plan
from quat_control.errors import InputError, how_to_install
from quat_control.files import presets


def configure(parser: argparse.ArgumentParser) -> None:
    add_arguments(parser)
    parser.add_argument("--fast", action="store_true", help="go flat out, not in real time")
    parser.add_argument(
        "--plant",
        choices=("builtin", "gazebo"),
        default="builtin",
        help="the simulator to fly in (default: builtin)",
    )
    parser.add_argument("--gui", action="store_true", help="open Gazebo's window")


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args)
    if args.gui and args.plant != "gazebo":
        raise InputError("--gui needs --plant gazebo")
    try:
        from quat_control.nodes.bringup.in_process import InProcessLaunch
        from quat_control.nodes.gazebo_bridge import GazeboBridge
        from quat_control.nodes.simulator import Setup, SimulatorNode
        from quat_control.sim.gazebo.install import find_gazebo
    except ImportError as error:
        raise InputError(
            f"fly needs ROS 2 ({error}); source it, {how_to_install('ros')}, "
            "or use 'quat-control sim'"
        ) from None
    gazebo = find_gazebo() if args.plant == "gazebo" else None  # Refuse before any node starts.
    setup = Setup(
        plan.vehicle,
        plan.plant,
        plan.scenario,
        seed=args.seed,
        lockstep=True,
        real_time_factor=0.0 if args.fast else 1.0,
    )
    simulator = partial(GazeboBridge, gui=args.gui, gazebo=gazebo) if gazebo else SimulatorNode
    with ExitStack() as stack:
        nodes = InProcessLaunch(stack, setup, plan.params, simulator)
        if not args.json:
            view = shlex.quote(str(presets.config_dir() / "rviz" / "quat_control.rviz"))
            print(
                f"{plan.scenario.description or plan.scenario.name}\n"
                f"To watch: ROS_DOMAIN_ID={nodes.domain} rviz2 -d {view}",
                file=sys.stderr,
            )
        controller = nodes.controller
        return conduct(args, plan, controller.dispatcher, controller.listeners, nodes.fly)
