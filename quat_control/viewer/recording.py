"""A recording as frames in memory. A thread reads it, and it can be played as it grows."""

from __future__ import annotations

import threading
from array import array
from math import isfinite, isnan, nan
from typing import NamedTuple, cast

from quat_control.analysis.replay import Replay
from quat_control.errors import InputError
from quat_control.logs.log import FlightLog
from quat_control.logs.options import LogOptions
from quat_control.logs.readers import open_log
from quat_control.rotations.floats import Quat, as_rotation
from quat_control.state import Event, ImuSample, Mode, Output, Reply
from quat_control.vehicle import Vehicle
from quat_control.viewer.stream.attitudes import attitudes

MAX_FRAMES = 4_000_000
_NOT_AIMING = (Mode.DISARMED, Mode.GROUND, Mode.KILLED)


class Frame(NamedTuple):
    """Only our own flights have more than the attitude."""

    orientation_wxyz: Quat
    target_wxyz: Quat | None = None
    thrusts_n: tuple[float, ...] = ()
    joints_rad: tuple[float, ...] = ()


class _Enough(Exception):
    """Ends the reading early."""


class Recording:
    def __init__(self, path: str, topic: str | None = None, options: LogOptions | None = None):
        self.path, self.topic, self.options = path, topic, options or LogOptions()
        self.times = array("d")
        """Seconds from the first frame. They never fall: a clock that restarts is joined on."""
        self.vehicle: Vehicle | None = None
        """The one that our controller flew."""
        self.loading, self.share_read, self.error = True, 0.0, ""
        self._log: FlightLog | None = None
        self._quaternions, self._commands = array("d"), array("f")
        self._width = 0  # Of one frame's commands: the target's quaternion, thrusts and joints.
        self._rotors = 0
        self._start_s = 0.0
        self._cancelled, self._begun = False, threading.Event()
        self._thread = threading.Thread(target=self._read, name="recording", daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Frame:
        q = cast(Quat, tuple(self._quaternions[4 * index : 4 * index + 4]))
        if not (row := tuple(self._commands[self._width * index : self._width * (index + 1)])):
            return Frame(q)
        target, rest = cast(Quat, row[:4]), row[4:]
        thrusts, joints = rest[: self._rotors], rest[self._rotors :]
        return Frame(q, None if isnan(target[0]) else target, thrusts, joints)

    @property
    def duration_s(self) -> float:
        return self.times[-1] if self.times else 0.0

    @property
    def failed(self) -> bool:
        """Whether the reading has ended in an error. One that ends at the limit has not."""
        return not self.loading and bool(self.error) and len(self) < MAX_FRAMES

    @property
    def source(self) -> str:
        return self._log.topic if self._log else ""

    @property
    def inferences(self) -> list[str]:
        return list(self._log.inferences) if self._log else []

    @property
    def warnings(self) -> list[str]:
        return list(self._log.warnings) if self._log else []

    def wait_for_first(self) -> None:
        """Return once there is a frame to show, and raise if there will be none."""
        self._begun.wait()
        if not self.times:
            raise InputError(self.error)

    def wait(self) -> None:
        self._thread.join()

    def close(self) -> None:
        self._cancelled = True

    def _read(self) -> None:
        try:
            with open_log(self.path, self.topic, self.options, self._progress) as self._log:
                if self._log.keyframe:
                    self._read_flight(self._log)
                else:
                    for time_s, q in attitudes(self._log):
                        self._add(time_s, q)
            if not self.times:
                self.error = f"{self.path}: holds no attitude"
        except _Enough:
            pass
        except InputError as error:
            self.error = str(error)
        except Exception as error:  # A thread has no caller to tell, and the page must hear of it.
            self.error = f"{self.path}: cannot be read: {getattr(error, 'strerror', '') or error}"
        finally:
            self.loading = False
            self._begun.set()

    def _read_flight(self, log: FlightLog) -> None:
        replay = Replay(log, as_flown=True)
        vehicle = replay.dispatcher.vehicle
        joints = 2 * len(vehicle.outer_axes)
        self.vehicle, self._rotors = vehicle, len(vehicle.rotors)
        self._width = 4 + self._rotors + joints

        def hear(event: Event, output: Output | Reply | None) -> None:
            if isinstance(event, ImuSample) and isinstance(output, Output) and output.fresh:
                commands = (
                    *((nan,) * 4 if output.mode in _NOT_AIMING else output.target_wxyz),
                    *output.thrusts_n,
                    *(output.joints_rad or (0.0,) * joints),
                )
                self._add(output.time_s, output.orientation_wxyz, commands)

        replay.run([hear])

    def _progress(self, share: float) -> None:
        self.share_read = share
        if self._cancelled:
            raise _Enough

    def _add(self, time_s: float, orientation: Quat, commands: tuple[float, ...] = ()) -> None:
        if self._cancelled:
            raise _Enough
        if (q := as_rotation(orientation)) is None or not isfinite(time_s):
            return
        if len(self.times) == MAX_FRAMES:
            self.error = f"{self.path}: only the first {MAX_FRAMES:,} frames are played"
            raise _Enough
        last_s = self.duration_s
        if not self.times or time_s - self._start_s < last_s:
            self._start_s = time_s - last_s
        self._quaternions.extend(q)
        self._commands.extend(commands)
        self.times.append(max(time_s - self._start_s, last_s))  # Last, as it makes the frame count.
        if len(self.times) == 1:
            self._begun.set()
