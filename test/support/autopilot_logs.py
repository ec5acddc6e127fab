"""Small writers of autopilots' logs, and the known motion as each of them would log it."""

import struct
import zlib
from functools import cache

import numpy as np

from support.recordings import motion

M = motion()
NED = M.in_ned()
G = 9.81
BOOT_S = 60.0
SWING = np.sin(np.outer(M.time, [3.0, 4.0, 5.0, 6.0]))
"""A column for each of four motors, from -1 to 1."""
PWM = np.round(1500.0 + 200.0 * SWING)


def columns(names, values):
    return dict(zip(names.split(), np.transpose(values), strict=True))


def write_usd(path, variables, version=2, times=M.time):
    """A Crazyflie log. Version 0 is the layout before 2021."""
    codes = {name: "f" if values.dtype.kind == "f" else "I" for name, values in variables.items()}
    listed = [f"{name}({code})".encode() for name, code in codes.items()]
    rows = [
        struct.pack("<" + "".join(codes.values()), *r)
        for r in zip(*variables.values(), strict=True)
    ]
    stamps = [round((t + BOOT_S) * (1e6 if version == 2 else 1e3)) for t in times]
    if version == 0:
        parts = [bytes([1 + len(listed)]) + b",".join([b"tick(I)", *listed, b""])]
        rows = [struct.pack("<I", stamp) + row for stamp, row in zip(stamps, rows, strict=True)]
        parts += [bytes([5]) + b"".join(rows[n : n + 5]) for n in range(0, len(rows), 5)]
        data = b"".join(part + struct.pack("<I", zlib.crc32(part) ^ 0xFFFFFFFF) for part in parts)
    else:
        data = struct.pack("<BHHH", 0xBC, version, 2, 1) + b"other\0\x01\0id(B)\0"
        data += b"\xff\xfffixedFrequency\0" + struct.pack("<H", len(listed))
        data += b"\0".join([*listed, b""])
        head = struct.Struct("<HQ" if version == 2 else "<HI")
        for n, (stamp, row) in enumerate(zip(stamps, rows, strict=True)):
            data += head.pack(0xFFFF, stamp) + row + (head.pack(1, stamp) + b"\7") * (n % 7 == 0)
        data += struct.pack("<I", zlib.crc32(data))
    path.write_bytes(data)
    return path


def crazyflie_variables():
    return {
        **columns("acc.x acc.y acc.z", M.accel / G),
        **columns("gyro.x gyro.y gyro.z", np.degrees(M.gyro)),
        **columns(
            "stabilizer.roll stabilizer.pitch stabilizer.yaw", np.degrees(M.rpy) * [1, -1, 1]
        ),
        **columns("motor.m1 motor.m2 motor.m3 motor.m4", (40000 + 9000 * SWING).astype(int)),
    }


def dataflash_messages(old=False):
    """Return each message's types, names and rows. A row starts with its time in seconds.

    Copter 3.3 had time in ms or none, one message for each IMU, and rates in centidegrees.
    """
    t = M.time[:, None]
    angles = np.degrees(NED.rpy)
    angles[:, 2] %= 360.0
    rates = np.degrees(NED.gyro) * (100.0 if old else 1.0)
    imu, place = np.hstack([NED.gyro, NED.accel]), np.hstack([np.ones((200, 3)), NED.position])
    imu_names = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
    release = "APM:Copter V3.3.3 (acf2e10c)" if old else "ArduCopter V4.5.7 (2a3dc4b7)"
    parameters = {"FRAME": 1, "RC3_MIN": 1000, "RC3_MAX": 2000, "THR_MIN": 130}
    if not old:
        parameters = {"FRAME_TYPE": 12, "MOT_PWM_MIN": 1000, "MOT_PWM_MAX": 2000}
        parameters |= {"MOT_SPIN_MIN": 0.13, "MOT_SPIN_MAX": 1.0}
        parameters |= {f"SERVO{n}_FUNCTION": 38 - n for n in range(2, 6)}
    messages = {
        "MSG": ("Z", "Message", [(0.0, release), (0.5, "Hello, world")]),
        "PARM": ("Nf", "Name,Value", [(0.0, *pair) for pair in parameters.items()]),
        "IMU": ("ffffff", imu_names, np.hstack([t, imu])),
        "ATT": (
            "ccccCC" if old else "ffffff",
            "DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw",
            np.hstack([t, np.repeat(angles, 2, axis=1)]),
        ),
        "RATE": ("ffffff", "RDes,R,PDes,P,YDes,Y", np.hstack([t, np.repeat(rates, 2, axis=1)])),
        "MODE": ("MB", "Mode,ModeNum", [(0.0, 5, 5), (1.5, 1, 1)]),
        "EV": ("B", "Id", [(0.2, 10), (0.4, 28), (1.8, 18), (1.9, 11)]),
        "ERR": ("BB", "Subsys,ECode", [(0.7, 5, 1), (0.9, 5, 0), (1.0, 3, 4), (1.7, 12, 1)]),
    }
    if old:
        return messages | {
            "RCOU": ("hhhh", "Ch1,Ch2,Ch3,Ch4", np.hstack([t, PWM])),
            "EKF1": ("ffffff", "VN,VE,VD,PN,PE,PD", np.hstack([t, place])),
            "NTUN": ("ffff", "DPosX,DPosY,PosX,PosY", np.hstack([t, t * 0 + [150, 300, 100, 100]])),
            "CURR": ("h", "Volt", np.hstack([t, t * 0 + 1620])),
        }
    two = np.vstack([np.hstack([t, t * 0, imu]), np.hstack([t, t * 0 + 1, imu * 2])])
    escs = [(time_s, n, 1000.0 * n) for time_s in M.time[::10] for n in range(1, 5)]
    return messages | {
        "IMU": ("Bffffff", f"I,{imu_names}", two),
        "RCOU": ("HHHHH", "C1,C2,C3,C4,C5", np.hstack([t, t * 0 + 1100, PWM[:, ::-1]])),
        "XKF1": ("Bffffff", "C,VN,VE,VD,PN,PE,PD", np.hstack([t, t * 0, place])),
        "PSCN": ("ff", "TPN,PN", np.hstack([t, t * 0 + [1.5, 1.0]])),
        "PSCE": ("ff", "TPE,PE", np.hstack([t, t * 0 + [3.0, 1.0]])),
        "BAT": ("Bf", "Inst,Volt", np.hstack([t, t * 0 + [0, 16.2]])),
        "ESC": ("Bf", "Instance,RPM", escs),
    }


def write_dataflash(path, old=False, text=False):
    forms = {"Z": "64s", "N": "16s", "M": "B", "c": "h", "C": "H"}
    described, records = [(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")], []
    for number, (name, (types, names, rows)) in enumerate(dataflash_messages(old).items()):
        timed = not (old and name in ("MSG", "PARM", "EV", "ERR"))
        if timed:
            types, names = (
                ("I" + types, f"TimeMS,{names}") if old else ("Q" + types, f"TimeUS,{names}")
            )
        layout = struct.Struct("<" + "".join(forms.get(code, code) for code in types))
        described.append((number, 3 + layout.size, name, types, names))
        for time_s, *values in rows:
            values = [round((time_s + BOOT_S) * (1e3 if old else 1e6))] * timed + values
            if text:
                shown = [
                    {5: "Loiter", 1: "Acro"}[v] if c == "M" else v
                    for c, v in zip(types, values, strict=True)
                ]
                record = ", ".join([name, *map(_as_text, shown)]).encode() + b"\r\n"
            else:
                record = bytes([0xA3, 0x95, number]) + layout.pack(*map(_stored, types, values))
            records.append((time_s, record))
    head = b"".join(
        ", ".join(["FMT", *map(str, row)]).encode() + b"\r\n"
        if text
        else b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *row[:2], *map(str.encode, row[2:]))
        for row in described
    )
    path.write_bytes(
        head + b"".join(data for _, data in sorted(records, key=lambda r: round(r[0], 6)))
    )
    return path


def _as_text(value):
    return value if isinstance(value, str) else f"{value:.9g}"


def _stored(code, value):
    if code in "ZN":
        return value.encode()
    return value if code == "f" else round(value * (100 if code in "cC" else 1))


@cache
def telemetry(px4=False):
    """Return the time of hearing, the system and the message, made by pymavlink."""
    from pymavlink.dialects.v20 import ardupilotmega as mav

    whole = struct.unpack("<f", struct.pack("<i", 4001))[0] if px4 else 4001.0
    rows = [
        (0.0, 1, mav.MAVLink_param_value_message(b"AN_INTEGER", whole, 6, 2, 0)),
        (0.0, 1, mav.MAVLink_param_value_message(b"A_FLOAT", 0.5, 9, 2, 1)),
        (0.5, 1, mav.MAVLink_statustext_message(2, b"Battery low")),
        (0.6, 255, mav.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3)),
    ]
    modes = (3 << 16, 5 << 24 | 4 << 16) if px4 else (5, 6)
    for n, time_s in enumerate(M.time):
        ms = round((time_s + BOOT_S) * 1e3)
        late_s = time_s + 0.004 * (n % 3)  # The radio's delay varies.
        accel = np.round(NED.accel[n] / G * 1000).astype(int)
        messages = [
            mav.MAVLink_attitude_message(ms, *NED.rpy[n], *NED.gyro[n]),
            mav.MAVLink_raw_imu_message(ms * 1000, *accel, *[0] * 6),
            mav.MAVLink_servo_output_raw_message(ms * 1000, 0, *PWM[n].astype(int), *[0] * 4),
        ]
        if n % 10 == 0:
            late = n >= 100
            messages += [
                mav.MAVLink_heartbeat_message(2, 12 if px4 else 3, 129, modes[late], 4 + late, 3),
                mav.MAVLink_local_position_ned_message(ms, *NED.position[n], 1.0, 2.0, 3.0),
                mav.MAVLink_sys_status_message(0, 0, 0, 0, 16200, *[0] * 8),
                mav.MAVLink_system_time_message(0, ms),
            ]
        rows += [(late_s, 1, message) for message in messages]
    return sorted(rows, key=lambda row: row[0])


def write_tlog(path, rows=None, version=2, signed=False):
    from pymavlink.dialects.v20 import ardupilotmega as mav

    records = []
    for heard_s, system, message in rows or telemetry():
        link = mav.MAVLink(None, system, 1)
        link.signing.secret_key, link.signing.sign_outgoing, link.signing.link_id = (
            bytes(32),
            signed,
            0,
        )
        link.signing.timestamp = 1
        frame = message.pack(link, force_mavlink1=version == 1)
        records.append(struct.pack(">Q", round((1.7e9 + heard_s) * 1e6)) + frame)
    path.write_bytes(b"".join(records))
    return path
