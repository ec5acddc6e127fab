"""Keep pauses out of the control loop: the garbage collector's, and the scheduler's."""

from __future__ import annotations

import gc
import os
import time
from contextlib import suppress

_YOUNG_OBJECTS, _YOUNG_RUNS = 700, 10  # Python's own thresholds, up to 3.12.
_FULL_PERIOD_S = 10.0


class Collector:
    """Collects garbage when the loop can spare the time. Python would do so in mid-step.

    Nearly all garbage is freed at once by reference counting, so this is only for cycles.
    """

    def __init__(self) -> None:
        self._in_charge = False
        self._full_s = time.monotonic()

    def take_charge(self) -> None:
        """This affects the whole process, so call it only in one that runs nothing else."""
        gc.disable()
        self._in_charge = True

    def collect_young(self) -> None:
        """Call it just after a command has gone out. It looks at a few thousand objects at most."""
        if self._in_charge:
            objects, runs, _ = gc.get_count()
            if objects > _YOUNG_OBJECTS:
                gc.collect(1 if runs >= _YOUNG_RUNS else 0)

    def collect_all(self) -> None:
        """Call it only while the motors are off. It may take milliseconds."""
        if self._in_charge and time.monotonic() - self._full_s > _FULL_PERIOD_S:
            gc.collect()
            self._full_s = time.monotonic()


def claim(priority: int, core: int) -> list[str]:
    """Take a priority, unless it is 0, and a core, unless it is -1. Return what was refused."""
    refusals = set_priority(priority) if priority else "", pin_to(core) if core >= 0 else ""
    return [refusal for refusal in refusals if refusal]


def set_priority(priority: int) -> str:
    """Schedule this process first in, first out. Return the system's refusal, if any.

    Every thread gets it, since each sample passes through those of the middleware.
    """
    try:
        for thread in os.listdir("/proc/self/task"):
            with suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread), os.SCHED_FIFO, os.sched_param(priority))
    except (OSError, AttributeError) as error:
        return f"realtime_priority {priority} was refused ({error}); check `ulimit -r`"
    return ""


def pin_to(core: int) -> str:
    """Keep the calling thread on one core. Return the system's refusal, if any."""
    try:
        os.sched_setaffinity(0, {core})
    except (OSError, AttributeError) as error:
        return f"cpu_core {core} was refused ({error}); `lscpu` lists the cores"
    return ""
