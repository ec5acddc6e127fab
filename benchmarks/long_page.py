"""The memory that an hour's report takes: python benchmarks/long_page.py.

One simulated flight is fed to the report over and over, so no recording is read or replayed.
"""

from __future__ import annotations

import resource
import tempfile
from pathlib import Path

from quat_control import sim
from quat_control.analysis.report import write_report
from quat_control.analysis.trace import Trace
from quat_control.state import Event, ImuSample, Output, Reply
from quat_control.vehicle import load_vehicle

HOUR_S = 3600.0


def main() -> None:
    flight: list[tuple[ImuSample, Output]] = []

    def keep(event: Event, result: Output | Reply | None) -> None:
        if isinstance(event, ImuSample) and isinstance(result, Output):
            flight.append((event, result))

    sim.run("figure8", plant={"gust_m_s": 1.0}, listeners=[keep])
    trace, lap_s = Trace("an hour", vehicle=load_vehicle()), flight[-1][1].time_s
    for lap in range(round(HOUR_S / lap_s)):
        for sample, output in flight:
            trace(sample, output._replace(time_s=output.time_s + lap * lap_s))
    with tempfile.TemporaryDirectory() as folder:
        write_report([trace], Path(folder, "hour.html"))
    memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"{len(trace)} samples: {memory_mb:.0f} MB of memory")


if __name__ == "__main__":
    main()
