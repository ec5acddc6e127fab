"""A Gazebo server of our own, which stays on this machine and moves only when told to."""

from __future__ import annotations

import json
import os
import re
import secrets
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from quat_control.errors import InputError
from quat_control.rotations.floats import Quat, Vec3
from quat_control.sim.gazebo import sdf
from quat_control.sim.gazebo.install import LINK, Installation, find_gazebo


class GazeboError(InputError):
    """Gazebo would not start, or has stopped."""


class Reading(NamedTuple):
    """What Gazebo's IMU and odometry say, free of noise."""

    orientation_wxyz: Quat
    position_m: Vec3
    rate_rad_s: Vec3
    specific_force_m_s2: Vec3


class Server:
    def __init__(
        self,
        world: ElementTree.Element,
        step_s: float,
        gui: bool = False,
        gazebo: Installation | None = None,
    ) -> None:
        gazebo = gazebo or find_gazebo()
        self.partition = f"quat_control_{secrets.token_hex(4)}"
        environment = {**gazebo.environment, "GZ_IP": "127.0.0.1", "GZ_PARTITION": self.partition}
        environment.pop("GZ_RELAY", None)
        self.installation = gazebo._replace(environment=environment)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="quat_control_")))
            file, self._log = folder / "world.sdf", folder / "log"
            ElementTree.ElementTree(world).write(file)
            # In a session of its own, so that Ctrl-C reaches only us and the flight ends in order.
            self._link = subprocess.Popen(
                [gazebo.python, str(LINK)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(self._log.open("w")),
                env=environment,
                bufsize=0,
                start_new_session=True,
            )
            stack.enter_context(self._link)
            stack.callback(self._kill)
            assert self._link.stdout
            self._answers = stack.enter_context(open(self._link.stdout.fileno(), closefd=False))
            commands = [[gazebo.gz, "sim", "-s", "--headless-rendering", str(file)]]
            self._ask(
                commands=commands + [[gazebo.gz, "sim", "-g"]] * gui,
                world=sdf.WORLD,
                step_s=step_s,
                inputs=sdf.INPUTS,
                outputs=sdf.OUTPUTS,
            )
            self._stack = stack.pop_all()

    def step(
        self, publish: Mapping[str, Any], steps: int = 1, pose: Mapping[str, Any] | None = None
    ) -> Reading:
        """Publish on topics of `sdf.INPUTS`, move the model to any `pose`, and take steps.

        A message is given as a mapping of its fields.
        """
        return Reading(*map(tuple, self._ask(publish=publish, steps=steps, pose=pose)))

    def close(self) -> None:
        self._stack.close()

    def _ask(self, **order: Any) -> list[Any]:
        assert self._link.stdin
        with suppress(BrokenPipeError):
            self._link.stdin.write(json.dumps(order, allow_nan=False).encode() + b"\n")
        answer = json.loads(self._answers.readline() or '"the link to it has ended"')
        if isinstance(answer, list):
            return answer
        log = re.sub(r"\x1b\[[\d;]*m", "", self._log.read_text(errors="replace"))
        said = [line for line in log.splitlines() if re.search(r"\[Err\]|Error|error", line)]
        raise GazeboError("; ".join([f"Gazebo failed: {answer}", *said[-1:]]))

    def _kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._link.pid, signal.SIGKILL)
