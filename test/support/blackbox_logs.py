"""A small writer of blackbox logs, and the known motion as Betaflight and INAV would log it."""

import numpy as np
from scipy.spatial.transform import Rotation

from support.autopilot_logs import BOOT_S, PWM, SWING, G, M

DSHOT = np.round(1000.0 + 500.0 * SWING)
_I_INTERVAL = 16
_ENU_TO_NWU = Rotation.from_euler("z", -90, degrees=True)


def unsigned(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + unsigned(value >> 7)


def signed(value):
    return unsigned(2 * value if value >= 0 else -2 * value - 1)


def _bits(value, count):
    return f"{value % 2**count:0{count}b}" if count else ""


def _packed(bits):
    return bytes(int(bits[n : n + 8].ljust(8, "0"), 2) for n in range(0, len(bits), 8))


def _width(value, choices):
    return next(n for n in choices if (-(2**n) <= 2 * value < 2**n if n else value == 0))


def three(values):
    width = max(_width(value, (2, 4, 6, 32)) for value in values)
    if width == 32:
        sizes = [_width(value, (8, 16, 24, 32)) // 8 for value in values]
        lead = _packed("11" + "".join(_bits(size - 1, 2) for size in reversed(sizes)))
        parts = zip(values, sizes, strict=True)
        return lead + b"".join(value.to_bytes(size, "little", signed=True) for value, size in parts)
    form = {2: "00{}{}{}", 4: "0100{}{}{}", 6: "10{}00{}00{}"}[width]
    return _packed(form.format(*(_bits(value, width) for value in values)))


def four(values):
    widths = [_width(value, (0, 4, 8, 16)) for value in values]
    lead = "".join(_bits((0, 4, 8, 16).index(width), 2) for width in reversed(widths))
    return _packed(lead + "".join(map(_bits, values, widths)))


def sparse(values):
    if len(values) == 1:
        return signed(values[0])
    present = sum(1 << n for n, value in enumerate(values) if value)
    return bytes([present]) + b"".join(signed(value) for value in values if value)


_ENCODERS = {0: lambda values: b"".join(map(signed, values)), 6: sparse, 7: three, 8: four}
_PREDICTORS = {1: lambda a, b: a, 2: lambda a, b: 2 * a - b, 3: lambda a, b: int((a + b) / 2)}


def groups(inav=False, start_s=BOOT_S):
    """Return each group's name, its P frames' predictor and encoding, and its values."""
    time_us = np.round((start_s + M.time[:, None]) * 1e6)
    gyro = np.degrees(M.gyro) * (1 if inav else 10)
    found = [
        ("time", 2, 0, time_us),
        ("gyroADC", 3, 0, gyro),
        ("accSmooth", 3, 0, M.accel / G * 2048),
    ]
    if inav:
        roll, pitch, yaw = np.degrees(M.rpy).T
        return [
            *found,
            ("axisRate", 1, 7, gyro),
            ("attitude", 3, 0, 10 * np.column_stack([roll, pitch, (90 - yaw) % 360])),
            ("navPos", 1, 0, 100 * M.position[:, [1, 0, 2]]),
            ("navVel", 1, 0, np.tile([100, 200, 300], (200, 1))),
            ("vbat", 1, 6, np.full((200, 1), 1620)),
            ("motor", 3, 0, PWM),
        ]
    xyzw = (_ENU_TO_NWU * M.rotation).as_quat()
    return [
        *found,
        ("axisI", 1, 7, 1000 * SWING[:, :3] ** 9),
        ("setpoint", 1, 8, np.column_stack([gyro, 300 * np.sign(SWING[:, 0])])),
        ("vbatLatest", 1, 6, np.full((200, 1), 1620)),
        ("imuQuaternion", 1, 0, 32767 * xyzw[:, :3] * np.sign(xyzw[:, 3:])),
        ("motor", 3, 0, DSHOT),
        ("eRPM", 1, 6, np.round(DSHOT / 10)),
    ]


def header(inav=False):
    lines = {"Product": "Blackbox flight data recorder by Nicholas Sherlock", "Data version": 2}
    lines |= {"gyro_scale": "0x3f800000", "acc_1G": 2048, "vbatref": 1650, "rollPID": "45,80,30"}
    if inav:
        return lines | {"Firmware revision": "INAV 7.1.2 (4e1e59eb)", "motorOutput": "1080,2000"}
    lines |= {"Firmware revision": "Betaflight 4.5.1 (77d01ba3b)", "motorOutput": "158,2047"}
    return lines | {"blackbox_high_resolution": 1, "motor_poles": 12}


def field_names(found):
    return [
        name if values.shape[1] == 1 else f"{name}[{n}]"
        for name, _, _, values in found
        for n in range(values.shape[1])
    ]


def one_log(inav=False, count=200, start_s=BOOT_S):
    """It is in Angle, loses its radio from 1 s to 1.5 s, and is disarmed by crash protection."""
    found, lines = groups(inav, start_s), header(inav)
    names, least = field_names(found), int(lines["motorOutput"].split(",")[0])
    # In an I frame: the predictor and the encoding.
    alone = {"time": (0, 1), "vbatLatest": (9, 3), "motor[0]": (11, 1)}
    alone |= {f"motor[{n}]": (5, 0) for n in (1, 2, 3)}
    between = [(p, e) for _, p, e, values in found for _ in range(values.shape[1])]
    described = {"I": [alone.get(name, (0, 0)) for name in names], "P": between}
    lines["Field I name"] = ",".join(["loopIteration", *names])
    for letter, iteration in (("I", (0, 1)), ("P", (6, 9))):
        for n, part in enumerate(("predictor", "encoding")):
            pairs = [iteration, *described[letter]]
            lines[f"Field {letter} {part}"] = ",".join(str(pair[n]) for pair in pairs)
    lines["Field S name"] = "flightModeFlags,stateFlags,failsafePhase,rxSignalReceived,rxValid"
    lines |= {"Field S predictor": "0,0,0,0,0", "Field S encoding": "1,1,7,7,7"}
    data = "".join(f"H {key}:{value}\n" for key, value in lines.items()).encode()
    rows = np.round(np.hstack([group[3] for group in found])).astype(np.int64).tolist()
    for n, row in enumerate(rows[:count]):
        if n % _I_INTERVAL == 0:
            data += b"I" + unsigned(n) + _i_frame(dict(zip(names, row, strict=True)), least)
        else:
            last, before = rows[n - 1], rows[n - 1 - (n % _I_INTERVAL > 1)]
            history = zip(between, row, last, before, strict=True)
            errors = [value - _PREDICTORS[p](a, b) for (p, _), value, a, b in history]
            data += b"P"
            for _, _, encoding, values in found:
                data += _ENCODERS[encoding](errors[: values.shape[1]])
                del errors[: values.shape[1]]
        if n in (0, 100, 150):
            data += b"S" + unsigned(3) + unsigned(0) + three([int(n == 100), 1, 1])
    return data + b"E\x0f\x05" * (not inav) + b"E\xffEnd of log\0"


def _i_frame(row, least):
    data = unsigned(row.pop("time") % 2**32)
    for name, value in row.items():
        if name == "vbatLatest":
            data += unsigned((1650 - value) % 2**14)
        elif name == "motor[0]":
            data += unsigned(value - least)
        else:
            data += signed(value - row["motor[0]"] * name.startswith("motor"))
    return data


def write_blackbox(path, *logs):
    """A flash chip starts each log on a page of its own."""
    path.write_bytes(b"".join(log + b"\xff" * (-len(log) % 256) for log in logs or [one_log()]))
    return path
