"""A bag of every stored format must stay readable.

Each folder in `formats/` is a bag that an earlier release wrote; none is ever written again. To
add the present format, run `PYTHONPATH=test python test/logs/test_formats.py`.
"""

from math import isfinite
from pathlib import Path

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support.bags import Outputs, read_bag, record, script, write_bag

from quat_control.analysis.replay import Replay
from quat_control.logs import journal
from quat_control.logs.readers import open_log
from quat_control.state import ImuSample, Mode

STORED = Path(__file__).parent / "formats"
KEPT = ("/controller/journal", "/thrusters")


def generate(path, scratch):
    """Write half a second of flight, keeping only the topics that replay reads."""
    record(scratch, script(0.5))
    rows = [row for row in read_bag(scratch) if row[0] in KEPT]
    return write_bag(path, rows, "mcap", 8, (CompressionMode.STORAGE, CompressionFormat.ZSTD))


@pytest.mark.parametrize("name", ["present", *sorted(bag.name for bag in STORED.glob("*"))])
def test_a_stored_flight_still_replays(name, tmp_path):
    bag = generate(tmp_path / "bag", tmp_path / "all") if name == "present" else STORED / name
    outputs = Outputs()
    with open_log(bag) as log:
        kinds = {type(entry).__name__ for entry in log.entries()}
        first = next(entry for entry in log.entries() if isinstance(entry, ImuSample))
        replay = Replay(log)
        summary = replay.run([outputs])
    assert kinds >= {"Fix", "Trajectory", "Request", "ParamChange", "ImuSilence", "PoseSetpoint"}
    assert first.orientation_wxyz == pytest.approx((0.9998, 0.0, 0.02, 0.0), abs=1e-4)
    assert (summary["vehicle"], summary["samples"], summary["compared"]) == ("x500", 51, 50)
    assert replay.dispatcher.params.yaw.angle_gain == 1.25
    assert Mode.POSITION in {output.mode for output in outputs}
    assert all(isfinite(thrust) for output in outputs for thrust in output.thrusts_n)


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        print(generate(STORED / f"journal_{journal.FORMAT}", Path(folder) / "all"))
