import random

import pytest

from quat_control.errors import InputError
from quat_control.viewer.stream.address import parse_address
from quat_control.viewer.stream.protocol import MAX_LINE_BYTES, Lines, Malformed, parse


@pytest.mark.parametrize(
    "line",
    [
        b"1.5 0.6 0 -0.8 0",
        b"  1.5\t0.6\t0\t-0.8\t0 \t",
        b"1.5,0.6,0,-0.8,0",
        b"1.5, 0.6 ,0,\t-0.8,0,",
        b"1.5 0.6,0,-0.8,0",
        b"\xef\xbb\xbf+15E-1 .6 0. -8e-1 0",
        b"1.5 6 0 -8 0",
        b"1.5 6e300 0 -8e300 0",
    ],
)
def test_ways_to_write_one_message(line):
    message = parse(line)
    assert message.time_s == 1.5
    assert message.orientation_wxyz == pytest.approx((0.6, 0, -0.8, 0))
    assert [float(cell) for cell in message.line(" ").split()] == pytest.approx(
        [1.5, 0.6, 0, -0.8, 0]
    )


@pytest.mark.parametrize(
    "line",
    [
        b"1 1 0 0",
        b"1 1 0 0 0 0",
        b"1,1,,0,0,0",
        b"0,5 1 0 0 0",
        b"1 1 0 0 zero",
        b"1 1_0 0 0 0",
        b"nan 1 0 0 0",
        b"1 1 inf 0 0",
        b"1 1 0 nan 0",
        b"1 1e999 0 0 0",
        b"1 0 0 0 0",
        b"1700000000000 1 0 0 0",
        b"\x00\xff\x1b[2J",
        b"1 1 0 0 0." + b"0" * MAX_LINE_BYTES,
    ],
    ids=lambda line: repr(line[:24]),
)
def test_malformed_lines(line):
    with pytest.raises(Malformed) as cause:
        parse(line)
    assert str(cause.value).isprintable()


@pytest.mark.parametrize("line", [b" \t", b"# end", b"time_s\tqw\tqx\tqy\tqz", b"time,w,x,y,z"])
def test_comments_and_titles_are_no_messages(line):
    assert parse(line) is None


def test_lines_come_out_the_same_however_they_are_split():
    rng = random.Random(0)
    for _ in range(100):
        sizes = rng.choices([1, 9, MAX_LINE_BYTES, MAX_LINE_BYTES + 1, 5000], k=12)
        sent = [bytes([65 + index]) * size for index, size in enumerate(sizes)]
        data = b"".join(line + rng.choice([b"\n", b"\r\n", b"\r"]) for line in sent)
        lines, got = Lines(), []
        while data:
            size = rng.choice([1, 2, 700, 3000])
            got += lines.feed(data[:size])
            data = data[size:]
            assert len(lines.rest) <= MAX_LINE_BYTES
        assert [line[: MAX_LINE_BYTES + 1] for line in got] == [
            line[: MAX_LINE_BYTES + 1] for line in sent
        ]


def test_addresses():
    assert parse_address("drone.local:5000") == ("drone.local", 5000)
    assert parse_address("[::1]:5000") == ("::1", 5000)
    assert parse_address("5000") == parse_address(":5000") == ("127.0.0.1", 5000)
    for text in ("", "drone", "drone:", "drone:0", "drone:65536", "drone:-1", "::1", "a b:1"):
        with pytest.raises(InputError, match="expected HOST:PORT"):
            parse_address(text)
