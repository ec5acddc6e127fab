"""`quat-control convert`, as a user types it."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control.cli import main

TURN = Rotation.from_euler("xyz", [10, -20, 130], degrees=True)
X, Y, Z, W = TURN.as_quat().tolist()
FORMS = {
    "wxyz": [W, X, Y, Z],
    "xyzw": [X, Y, Z, W],
    "matrix": TURN.as_matrix().ravel(),
    "dcm": TURN.as_matrix().T.ravel(),
    "axis-angle": [*TURN.as_rotvec() / TURN.magnitude(), np.degrees(TURN.magnitude())],
    "rotvec": np.degrees(TURN.as_rotvec()),
    "direction-angle": [*TURN.apply([0, 0, 1]), np.degrees(2 * np.arctan2(Z, W))],
    "rpy": [10, -20, 130],
    "euler:321": [130, -20, 10],
    "euler:szxz": TURN.as_euler("zxz", degrees=True),
}
IMU = """header:
  stamp:
    sec: 12
    nanosec: 500
  frame_id: imu
orientation:
  x: 0.0
  y: 0.0
  z: -0.6
  w: 0.8
orientation_covariance:
- 0.0
- 0.0
angular_velocity:
  x: 1.0e-05
  y: 2.0
  z: 3.0
---
"""


@pytest.fixture
def convert(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, table=None):
        if table is not None:
            Path("in.csv").write_text(table, encoding="utf-8")
            command += " in.csv"
        source, target, *rest = shlex.split(command)
        return main(["convert", "--from", source, "--to", target, *rest]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("source", FORMS)
def test_every_form_to_every_other(convert, source):
    for target, expected in FORMS.items():
        status, out, err = convert(f"{source} {target} --json " + " ".join(map(str, FORMS[source])))
        result = json.loads(out)
        assert (status, err, result["gimbal_lock"]) == (0, "", False)
        assert result["values"] == pytest.approx(expected, abs=1e-9)
        assert result["wxyz"] == pytest.approx([W, X, Y, Z])


@pytest.mark.parametrize("form", FORMS)
def test_its_own_tables_read_back_only_as_what_they_are(convert, form):
    _, table, _ = convert(f"rpy {form}", "time,roll,pitch,yaw\n7,10,-20,130\n")
    for other in FORMS:
        status, out, err = convert(f"{other} rpy --decimals 5", table)
        if status == 0 or other == form:
            assert out == "time,roll_deg,pitch_deg,yaw_deg\n7,10,-20,130\n", (other, err)
            assert bool(err) == (other != form)


@pytest.mark.parametrize(
    "numbers",
    [
        "0 0 -0.6 0.8",
        "-0 0 -6e-1 .8",
        "-0.0, 0, -0.6, 0.8",
        "-0,0,-0.6,0.8",
        "[0, 0, -0.6, 0.8]",
        "'(0; 0; -0,6; 0,8)'",
        "0 0 -0,6 0,8",
        "0 0 \u22120.6 +0.8",
        "'array([ 0. ,  0. , -0.6,  0.8], dtype=float32)'",
        "'q = (np.float64(0.0), np.float64(0.0), np.float64(-0.6), np.float64(0.8))'",
        "x: 0 y: 0 z: -0.6 w: 0.8 ---",
        "w=0.8 x=0 y=0 z=-0.6",
        "x: 0,0 y: 0,0 z: -0,6 w: 0,8",
        """'{"x": 0, "y": 0, "z": -0.6, "w": 0.8}'""",
        "'geometry_msgs.msg.Quaternion(x=0.0,y=0.0,z=-0.6,w=0.8)'",
        f"'{IMU}'",
        "'0.8 + 0i + 0j - 0.6k'",
        "'q = quaternion 0.8 - 0.6k'",
        "'0i + 0j - 0.6k + 0.8'",
        "'Out[3]: array([ 0. ,  0. , -0.6,  0.8])'",
        "'In [3]: q2\nOut[3]: (0, 0, -0.6, 0.8)'",
        "'q = 1\u00d74\n 0 0 -0.6 0.8'",
        "'wxyz: [0.8, 0, 0, -0.6]'",
        "'w, x, y, z = 0.8, 0, 0, -0.6'",
        "w 0.8 x 0 y 0 z -0.6",
        "real=0.8 i=0 j=0 k=-0.6",
    ],
)
def test_numbers_as_people_paste_them(convert, numbers):
    assert convert(f"xyzw wxyz {numbers}")[:2] == (0, "wxyz  0.8 0 0 -0.6  (qw qx qy qz)\n")


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("rpy", "yaw 90, pitch 30, roll -45"),
        ("euler:rzyx", "Roll -45° Pitch 30° Yaw 90°"),
        ("rpy", "yaw: 90 deg and pitch: 30 deg and roll: -45 deg"),
        ("rpy", "psi=90 theta=30 phi=-45"),
        ("rpy", "yaw_cdeg: 9000, pitch_cdeg: 3000, roll_cdeg: -4500"),
        ("rpy", "roll = -785.398 mrad, pitch = 523.599 mrad, yaw = 0.25 turns"),
        ("rpy", "roll (gon): -50, pitch (deg): 30, yaw (gon): 100"),
        ("rpy", "Out[3]: ypr = [90, 30, -45]"),
        ("wxyz", "0.560986 - 0.430459i - 0.092296j + 0.701057k"),
        ("xyzw", "q =\n  quaternion\n    0.560986 - 0.430459i - 0.092296j + 0.701057k"),
        ("matrix", "R_z =\n\n{}"),
        ("matrix", "R_z = 3\u00d73\n\n{}"),
        ("matrix", ">> R\n\nR = 3\u00d73 double\n{}"),
        ("matrix", "ans(:,:,1) =\n{}"),
        ("matrix", "3\u00d73 Matrix{{Float64}}:\n{}"),
    ],
)
def test_what_programs_print_and_people_write(convert, form, text, piped):
    rows = Rotation.from_euler("ZYX", [90, 30, -45], degrees=True).as_matrix()
    text = text.format("\n".join("  ".join(f"{x:9.6f}" for x in row) for row in rows))
    command = f"{form} rpy --json"
    _, out, err = convert(command, text) if piped else convert(f"{command} '{text}'")
    assert json.loads(out or "{}").get("values") == pytest.approx([-45, 30, 90], abs=1e-3), err


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("ans =\n 1.0e-03 *\n 1 2 3", [0.001, 0.002, 0.003]),
        ("100 200 300 cdeg", [1, 2, 3]),
        ("[100, 200, 300] cdeg", [1, 2, 3]),
        ("angles_cdeg = [100, 200, 300]", [1, 2, 3]),
        ("1e1deg 60 arcmin 0.1rad", [10, 1, 5.729578]),
        ("z 3 x 1 y 2", [1, 2, 3]),
        ("yaw, pitch, roll = 1, 2, 3", [3, 2, 1]),
    ],
)
def test_a_factor_a_unit_or_an_order_that_is_written_counts(convert, text, degrees):
    assert json.loads(convert(f"rpy rpy --json '{text}'")[1])["values"] == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("roll_cdeg,pitch_cdeg,yaw_cdeg", "1000,-2000,13000"),
        ("Roll (mrad),Pitch (mrad),Yaw (mrad)", "174.5329,-349.0659,2268.928"),
        ("roll,pitch,yaw\n0.1 deg,0.1 deg,0.1 deg", "100,-200,1300"),
        ("roll_rad,pitch_rad,heading_deg", "0.1745329,-0.3490659,130"),
        ('"Roll\n(cdeg)","Pitch\n(cdeg)","Yaw\n(cdeg)"', "1000,-2000,13000"),
    ],
)
def test_a_header_is_read_in_its_unit(convert, header, row):
    _, out, err = convert("rpy rpy --decimals 3", f"{header}\n{row}\n")
    assert out == "roll_deg,pitch_deg,yaw_deg\n10,-20,130\n" and "angles are read in" in err


def test_a_quoted_line_break_is_carried_along(convert):
    table = 'w,x,y,z,note\n1,0,0,0,"one\n\n""two"",\n3,4,5,6,7"\n0,1,0,0,5" props\n0,0,0,0,\n'
    _, out, err = convert("wxyz xyzw", table)
    assert out == 'qx,qy,qz,qw,note\n0,0,0,1,"one\n\n""two"",\n3,4,5,6,7"\n1,0,0,0,"5"" props"\n'
    assert "in.csv:7: the quaternion is zero" in err


def test_accents_come_through_an_ascii_locale(tmp_path):
    (tmp_path / "in.csv").write_text("Höhe,é,b,c\nZürich,0,0,90\n", encoding="utf-8")
    flags = ["--from", "rpy", "--to", "rpy", "--columns", "é,b,c", tmp_path / "in.csv"]
    env = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    out = subprocess.check_output(
        [sys.executable, "-m", "quat_control", "convert", *flags], env=env
    )
    assert out.decode() == "Höhe,roll_deg,pitch_deg,yaw_deg\nZürich,0,0,90\n"


def test_radians_vectors_and_the_split(convert):
    flags = "--radians --json --split --rotate 0 -1e0 0 --unrotate 0 0 1"
    result = json.loads(convert(f"euler:rxyz rotvec {flags} 0.5 0 -1")[1])
    turn = Rotation.from_euler("XYZ", [0.5, 0, -1])
    assert result["values"] == pytest.approx(turn.as_rotvec())
    assert result["rotated"] == pytest.approx(turn.apply([0, -1, 0]))
    assert result["unrotated"] == pytest.approx(turn.inv().apply([0, 0, 1]))
    assert (result["tilt_rad"], result["yaw_rad"]) == pytest.approx((0.5, -1))


@pytest.mark.parametrize("command", ["wxyz rpy 0.7071 0 0.7071 0", "rpy wxyz 10 -89.5 0"])
def test_gimbal_lock_is_warned_of(convert, command):
    status, out, err = convert(command + " --json")
    assert status == 0 and json.loads(out)["gimbal_lock"] is True and "gimbal lock" in err


@pytest.mark.parametrize(
    ("command", "table", "expected", "warning"),
    [
        ("xyzw wxyz", "0 0 -0.6 0.8\n0 0 0 1\n", "0.8 0 0 -0.6\n1 0 0 0\n", ""),
        ("wxyz xyzw", "Battery: 12\nw,x,y,z\n1,0,0,0\n", "qx,qy,qz,qw\n0,0,0,1\n", ""),
        ("wxyz xyzw", "x,y,z,x,y,z,w\n7,8,9,0,0,0,1\n", "x,y,z,qx,qy,qz,qw\n7,8,9,0,0,0,1\n", "by"),
        ("xyzw wxyz", IMU * 2, "0.8 0 0 -0.6\n" * 2, ""),
        ("wxyz wxyz", IMU * 2, "0.8 0 0 -0.6\n" * 2, "going by the names"),
        ("wxyz wxyz", "w=1 x=0 y=0 z=0\nw=0 x=1 y=0 z=0\n", "1 0 0 0\n0 1 0 0\n", ""),
        ("wxyz wxyz --columns 2-5", "x,y,z,w\n7,0,0,0,1\n", "7,0,0,0,1\n", "another order"),
        ("wxyz xyzw", "1\n0\n0\n0\n", "0 0 0 1\n", ""),
        ("matrix rpy", "[[0, -1, 0],\n [1, 0, 0],\n [0, 0, 1]]\n" * 2, "0 0 90\n" * 2, ""),
        ("wxyz wxyz", "X,Y,Z,W\n0,0,0,1\n", "qw,qx,qy,qz\n1,0,0,0\n", "going by the names"),
        ("xyzw wxyz", "q0,q1,q2,q3\n0,0,0,1\n", "qw,qx,qy,qz\n1,0,0,0\n", "often the scalar"),
        ("wxyz wxyz --columns 1-4", "x,y,z,w\n0,0,0,1\n", "qw,qx,qy,qz\n0,0,0,1\n", "against"),
        ("wxyz xyzw --columns 2-5", "0,5;1;0;0;0;a, b\n", '0.5,0,0,0,1,"a, b"\n', ""),
        ("wxyz xyzw --columns D,c,b,a", "a,b,c,d\n0,0,0,1\n", "qx,qy,qz,qw\n0,0,0,1\n", ""),
        ("wxyz xyzw", "2 0 0 0\n3 0 0 0\n", "0 0 0 1\n" * 2, "in.csv:1: the quaternion's length"),
        (
            "xyzw rpy",
            "# time x y z qx qy qz qw\n1413394881.605760574 1 2 3 0 0 1 0\n",
            "time x y z roll_deg pitch_deg yaw_deg\n1413394881.605760574 1 2 3 0 0 180\n",
            "",
        ),
    ],
)
def test_tables(convert, command, table, expected, warning):
    status, out, err = convert(command, table)
    assert (status, out) == (0, expected)
    assert warning in err and err.count("\n") == bool(warning)


@pytest.mark.parametrize(
    ("command", "table", "message"),
    [
        ("wxyz rpy 0 0 0 0", None, "quaternion is zero"),
        ("wxyz rpy 1 0 0", None, "takes 4 numbers .* not 3"),
        ("wxyz rpy 0,5 0 0", None, "not 3"),
        ("wxyz rpy 1 0 0 -inf", None, "finite"),
        ("wxyz rpy 1 0 O 0", None, "'O' is not a number"),
        ("rpy wxyz 1,,0,0", None, "missing"),
        ("rpy wxyz 1 - 2 3", None, "minus"),
        ("rpy wxyz 1rad 0 0", None, "add --radians"),
        ("rpy wxyz --radians 10° 0 0", None, "leave out --radians"),
        ("axis-angle rpy x: 0 y: 0 z: 1 w: 1", None, "try --from xyzw"),
        ("matrix rpy 1 0 0 0 1 0 0 0 -1 --repair", None, "reflection"),
        ("matrix rpy 1.01 0 0 0 1 0 0 0 1", None, "error is 0.0201.*--repair"),
        ("quat rpy 1 0 0 0", None, "--from: .*wxyz"),
        ("rpy euler:zyx 1 2 3", None, "--to: .*szyx.*rzyx"),
        ("rpy wxyz 1 2 3 --rotate 1 nan 0", None, "--rotate: "),
        ("rpy wxyz 1 2 3 --tolerance nan", None, "--tolerance"),
        ("rpy wxyz absent.csv", None, "absent.csv: No such file"),
        ("rpy wxyz", "", "in.csv: is empty"),
        ("wxyz rpy", "t,a,b,c,d\n0,1,0,0,0\n", "in.csv:1: .*--columns 2-5"),
        ("wxyz rpy --columns 3-6", "0,1,0,0,0\n", "1 to 5"),
        ("wxyz rpy", "w,x,y,z\n\n0,0,0,0\n", "in.csv:3: the quaternion is zero"),
        ("wxyz rpy", "t,roll,pitch,yaw\n0,1,0,0\n", "try --from rpy"),
        ("wxyz rpy", "x,y,z,s\n0,0,0,1\n", "do not match qw qx qy qz"),
        ("wxyz rpy", "# the order is x y z w\n0 0 0 1\n", "another order"),
        ("rpy wxyz", "t x y z qx qy qz qw\n0 1 2 3 0 0 0 1\n", "try --from xyzw"),
        ("rpy wxyz", "Roll (rad),Pitch (rad),Yaw (rad)\n0,0,1\n", "add --radians"),
        ("rpy wxyz", "roll (mil),pitch (mil),yaw (mil)\n0,0,1\n", "'mil' is no known unit"),
        ("rpy wxyz", "roll,pitch,yaw\nfoo,foo,foo\n0,0,1\n", "'foo' is no known unit"),
        ("rpy wxyz", "roll_dps,pitch_dps,yaw_dps\n0,0,1\n", "'dps' is no known unit of angle"),
        ("rpy wxyz roll: 1 mil pitch: 2 mil yaw: 3 mil", None, "'mil' is no known unit"),
        ("rpy wxyz 1 mil 2 mil 3 mil", None, "'mil' is not a number"),
        ("rpy wxyz 'RPY (radian) [1, 2, 3]'", None, "add --radians"),
        ("rpy wxyz --radians 'np.radians([1, 2, 3])'", None, "not worked out"),
        ("rpy wxyz '0.8 - 0.6k'", None, "try --from wxyz"),
        ("wxyz rpy", "aw,ax,ay,az,bw,bx,by,bz\n1,0,0,0,1,0,0,0\n", "more than one.*--columns"),
    ],
)
def test_bad_input_gets_one_line(convert, command, table, message):
    status, out, err = convert(command, table)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)


@pytest.mark.timeout(120)
@pytest.mark.parametrize("text", ["0,0,-0.6,0.8\n", IMU])
def test_a_pipe_is_answered_while_it_is_open(text):
    command = [sys.executable, "-m", "quat_control", "convert", "--from", "xyzw", "--to", "wxyz"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        for _ in range(2):
            print(text, end="", file=job.stdin, flush=True)
            assert job.stdout.readline().replace(",", " ") == "0.8 0 0 -0.6\n"
    assert job.returncode == 0


def test_the_examples_on_the_page(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs/convert.md").read_text()
    examples = re.findall(r"^\$ (.*)\n((?:[^$`].*\n)*)", page, re.M)
    assert len(examples) > 3
    for command, shown in examples:
        program, *words = shlex.split(command)
        if program == "cat":
            Path(words[0]).write_text(shown)
        else:
            main(words)
            out, err = capsys.readouterr()
            assert err + out == shown
