"""Telemetry that pymavlink wrote gives the motion, on the autopilot's clock."""

import copy

import numpy as np
import pytest
from support.autopilot_logs import BOOT_S, PWM, M, telemetry, write_tlog
from support.data import recording
from support.recordings import assert_follows, read

from quat_control.logs.tlog.messages import LAYOUTS
from quat_control.state import Fix

mavlink = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")


def listing(path):
    """Mission Planner's CSV."""
    lines = []
    for heard_s, system, message in telemetry():
        pairs = [f"{key},{value}" for key, value in message.to_dict().items()][1:]
        start = f"2024-05-01T10:00:{heard_s:06.3f},FD,1C, 0, 0,7D,{system:2X}, 1,    1E"
        lines.append(f"{start},mavlink_{message.msgname.lower()}_t,{','.join(pairs)},,sig ,Len,40")
    path.write_text("\n".join(lines))
    return path


def table(path):
    """The CSV of mavlogdump.py."""
    names = {f"{m.msgname}.{key}": None for *_, m in telemetry() for key in m.fieldnames}
    lines = [",".join(["timestamp", *names])]
    for heard_s, _, message in telemetry():
        cells = {f"{message.msgname}.{key}": value for key, value in message.to_dict().items()}
        lines.append(",".join([f"{1.7e9 + heard_s:.6f}", *(str(cells.get(n, "")) for n in names)]))
    path.write_text("\n".join(lines))
    return path


FORMS = {
    "MAVLink 1": lambda path: write_tlog(path, version=1),
    "MAVLink 2": write_tlog,
    "signed": lambda path: write_tlog(path, signed=True),
    "listing": listing,
    "table": table,
}


@pytest.mark.parametrize("form", FORMS)
def test_it_gives_the_motion_and_what_the_autopilot_said(tmp_path, form):
    samples, log = read(FORMS[form](tmp_path / "flight"))
    assert_follows(samples, M, within=1e-3)
    assert samples[0].time_s == BOOT_S and not log.warnings
    fixes = [entry for entry in log.entries() if isinstance(entry, Fix)]
    assert np.allclose([fix.position_m for fix in fixes], M.position[::10], atol=1e-5)
    assert fixes[0].velocity_m_s == (2.0, 1.0, -3.0)
    said = log.onboard()
    assert (said.autopilot, [mode.name for mode in said.modes]) == ("ArduPilot", ["Loiter", "RTL"])
    assert [state.on for state in said.armed] == [True]
    assert said.failsafes == [("failsafe", pytest.approx(61.0, abs=0.02), None)]
    assert said.texts == [(pytest.approx(60.5, abs=0.02), "error", "Battery low")]
    assert said.parameters == {"AN_INTEGER": 4001.0, "A_FLOAT": 0.5}
    assert np.array_equal(said.motors.commands.values, PWM)
    assert np.allclose(said.battery_v.values, 16.2)


def test_px4_has_its_own_modes_and_integers(tmp_path):
    said = read(write_tlog(tmp_path / "f.tlog", telemetry(px4=True)))[1].onboard()
    assert (said.autopilot, [mode.name for mode in said.modes]) == ("PX4", ["Position", "Return"])
    assert said.parameters == {"AN_INTEGER": 4001.0, "A_FLOAT": 0.5}


def test_time_runs_on_over_a_reboot_and_each_vehicle_is_apart(tmp_path):
    again = [(heard_s + 30.0, system, message) for heard_s, system, message in telemetry()]
    other = [(heard_s, 7, copy.copy(message)) for heard_s, _, message in telemetry()[:100]]
    path = write_tlog(tmp_path / "f.tlog", [*telemetry(), *other, *again])
    samples, log = read(path)
    assert len(samples) == 400 and "took system 1 of 1, 7" in log.warnings[0]
    assert len(read(path, "7")[0]) < 50
    assert samples[200].time_s == pytest.approx(BOOT_S + 30.0, abs=0.02)


@pytest.mark.parametrize("number", LAYOUTS)
def test_each_layout_is_that_of_mavlink(number):
    layout, kind = LAYOUTS[number], mavlink.mavlink_map[number]
    assert (layout.name, layout.seed) == (kind.msgname, kind.crc_extra)
    offset, offsets = 0, {}
    sizes = {"char": 1, "float": 4}
    types = dict(zip(kind.fieldnames, kind.fieldtypes, strict=True))
    for name, length in zip(kind.ordered_fieldnames, kind.array_lengths, strict=True):
        size = sizes.get(types[name]) or np.dtype(types[name].removesuffix("_t")).itemsize
        offsets |= {name: offset, **{f"{name}[{n}]": offset + n * size for n in range(length)}}
        offset += size * max(length, 1)
    ours = {name: place for name, (t, place) in layout.dtype.fields.items() if t.kind != "V"}
    assert ours.items() <= offsets.items()


def test_a_real_one_is_said_to_be_too_slow():
    samples, log = read(recording("arducopter_bench.tlog"))
    assert len(samples) == 26 and "too slowly" in log.warnings[0]
    assert samples[0].accel_m_s2 == pytest.approx((0.0, 0.0, 9.81), abs=0.5)
    assert log.onboard().parameters["FRAME"] == 1
