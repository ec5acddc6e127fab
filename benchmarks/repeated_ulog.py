"""Make a long ULog of a short real one, by playing its data again and again on a running clock."""

import struct

import numpy as np
from pyulog import ULog

from quat_control.logs.px4.records import DATA_OFFSET, HEADER_BYTES

_STAMPS = ("timestamp", "timestamp_sample")


def write_repeated(source, path, seconds):
    log, data = ULog(str(source)), source.read_bytes()
    gyro_us = log.get_dataset("sensor_combined").data["timestamp"].astype(np.int64)
    lap_us = int(gyro_us[-1] - gyro_us[0] + np.median(np.diff(gyro_us)))
    offsets = {topic.msg_id: list(_stamp_offsets(topic)) for topic in log.data_list}

    lap, stamps_at, end = bytearray(), [], HEADER_BYTES
    while end + 3 <= len(data):
        size, kind = struct.unpack_from("<Hc", data, end)
        if len(record := data[end : end + 3 + size]) < 3 + size:
            break
        if kind == b"D":
            topic = int.from_bytes(record[3:DATA_OFFSET], "little")
            stamps_at += [len(lap) + offset for offset in offsets.get(topic, ())]
            lap += record
        end += len(record)

    lap_bytes, stamp_bytes = np.frombuffer(lap, np.uint8), np.add.outer(stamps_at, range(8))
    with path.open("wb") as file:
        file.write(data[:end])
        for _ in range(1, round(1e6 * seconds / lap_us)):
            later = lap_bytes[stamp_bytes].view("<u8") + np.uint64(lap_us)
            lap_bytes[stamp_bytes] = later.view(np.uint8)
            file.write(lap)


def _stamp_offsets(topic):
    offset = DATA_OFFSET
    for field in topic.field_data:
        if field.field_name in _STAMPS:
            yield offset
        offset += ULog.get_field_size(field.type_str)
