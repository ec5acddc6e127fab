"""A damaged log gives all that is whole. Any bytes give a result or a clear error, and soon."""

import random
import tracemalloc
import warnings

import numpy as np
import pytest
from support import autopilot_logs as logs
from support.blackbox_logs import write_blackbox
from support.recordings import px4_topics, read, write_ulog

from quat_control.errors import InputError
from quat_control.logs.readers import open_log
from quat_control.logs.truncation import CUT_OFF, DAMAGED


def usd(version):
    return lambda path: logs.write_usd(path, logs.crazyflie_variables(), version)


def tlog(path):
    pytest.importorskip("pymavlink")
    return logs.write_tlog(path)


def ulog(path):
    topics = px4_topics(logs.M) | {"actuator_outputs": (logs.M.time, {"output": logs.PWM})}
    return write_ulog(path, topics, parameters={"PWM_MIN": 1000}, texts=[(1.0, 4, "Low")])


KINDS = {
    "Crazyflie": usd(2),
    "Crazyflie before 2021": usd(0),
    "DataFlash": logs.write_dataflash,
    "DataFlash 3.3": lambda path: logs.write_dataflash(path, old=True),
    "tlog": tlog,
    "ULog": ulog,
    "blackbox": write_blackbox,
}
ATTEMPTS = 60
MOST_BYTES = 20e6  # The files are of 10 to 100 kB, and are read in blocks of 4 MB.


@pytest.fixture(params=KINDS)
def path(request, tmp_path):
    return KINDS[request.param](tmp_path / "flight")


def rates(samples):
    return {round(sample.time_s, 4): sample.rate_rad_s for sample in samples}


def test_one_that_is_cut_off_gives_all_before_the_cut(path):
    data, whole = path.read_bytes(), rates(read(path)[0])
    kept = len(data) * 7 // 10 + 1
    for tail in (b"", bytes(len(data) - kept)):  # A full disk, and a power cut.
        path.write_bytes(data[:kept] + tail)
        samples, log = read(path)
        assert (
            len(samples) > 120
            and list(rates(samples).items()) == list(whole.items())[: len(samples)]
        )
        assert log.warnings == [CUT_OFF]


@pytest.mark.parametrize(
    "filling", [b"", bytes(333), random.Random(1).randbytes(333)], ids=["lost", "zeros", "noise"]
)
def test_one_with_a_hole_gives_both_sides(path, filling):
    data, whole = path.read_bytes(), rates(read(path)[0])
    path.write_bytes(data[: len(data) // 2] + filling + data[len(data) // 2 + 333 :])
    samples, log = read(path)
    assert len(samples) >= 168  # A blackbox loses all up to its next I frame.
    wrong = rates(samples).items() - whole.items()
    assert len(wrong) <= 1  # With no checksum, the record in which the damage starts may pass.
    assert max(rates(samples)) == max(whole) and log.warnings == [DAMAGED]


@pytest.mark.parametrize("claimed", [3000, 60000])
def test_noise_that_looks_like_a_long_ulog_record_hides_nothing(tmp_path, claimed):
    data = ulog(tmp_path / "flight").read_bytes()
    place = data.index(b"\x22\0D\0\0", len(data) // 2)  # A row of sensor_combined.
    noise = claimed.to_bytes(2, "little") + b"M"
    (tmp_path / "flight").write_bytes(data[:place] + noise + data[place:])
    samples, log = read(tmp_path / "flight")
    assert len(samples) == 200 and log.warnings == [DAMAGED]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 3, 30])):
        # Half of the changes fall in the header, where one byte does most.
        place = rng.randrange(min(len(data), rng.choice([1500, len(data)])) + 1)
        end = place + rng.choice([1, 1, 1, 4, 200])
        data[place:end] = rng.choice(
            [
                rng.randbytes(end - place),
                rng.choice([b"\0", b"\xff", b"\x7f", b"9"]) * (end - place),
                data[place:end] * rng.randrange(4),
            ]
        )
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.2 else data


@pytest.mark.timeout(120)
def test_any_bytes_give_a_result_or_a_clear_error(path):
    data, rng, results = path.read_bytes(), random.Random(2), 0
    for attempt in range(ATTEMPTS):
        path.write_bytes(mutated(data, rng))
        if measured := attempt % 10 == 0:
            tracemalloc.start()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)  # numpy's would reach the user.
                with open_log(path) as log:
                    times = [row.time_s for row in (*log.entries(), *log.motors(), *log.targets())]
            assert np.isfinite(times).all()
            results += 1
        except InputError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < 1000
        finally:
            peak_bytes = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert not measured or peak_bytes < MOST_BYTES
    assert results > ATTEMPTS // 5
