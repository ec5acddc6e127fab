import pytest
import yaml

from quat_control.config import default_params
from quat_control.errors import InputError
from quat_control.files.paramfile import format_param_file, parse_assignments, read_param_file
from quat_control.vehicle import load_vehicle

BODY = "{ros__parameters: {tilt: {angle_gain: 5}, use_sim_time: true}}"


def read(tmp_path, text):
    (tmp_path / "params.yaml").write_text(text)
    return read_param_file(tmp_path / "params.yaml")


@pytest.mark.parametrize(
    "text",
    [
        f"/**: {BODY}",
        f"controller: {BODY}",
        f"/uav1/controller: {BODY}",
        f"uav1:\n  controller: {BODY}",
        f"/**: {BODY}\ncamera: {{ros__parameters: {{fps: 30}}}}",
        "/**: {ros__parameters: {tilt.angle_gain: 5}}",
        "tilt: {angle_gain: 5}",
    ],
)
def test_every_layout_gives_dotted_names(tmp_path, text):
    assert read(tmp_path, text) == {"tilt.angle_gain": 5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("/**:\n  ros_parameters: {a: 1}", ":2: .*did you mean 'ros__parameters'"),
        (f"camera: {BODY}", "for '/camera' only"),
        (f"/a/controller: {BODY}\n/b/controller: {BODY}", r"several vehicles \(/a, /b\)"),
        ("/**:\n  ros__parameters: {}\n  vehicle: x500", ":3: 'vehicle' must be indented"),
        ("/**:\n  ros__parameters: {}\n  tilt: {lead: 1}", ":3: 'tilt' must be indented"),
        (f"/**: {BODY}\ntilt: {{lead: 1}}", ":2: 'tilt' must be indented"),
        ("/**: {ros__parameters: 3}", "must hold 'name: value' lines"),
    ],
)
def test_no_value_is_silently_lost(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_bad_value_names_its_line(tmp_path):
    values = read(tmp_path, "/**:\n  ros__parameters:\n    tilt:\n      lead: -1\n")
    with pytest.raises(InputError, match=r"params\.yaml:4: tilt\.lead is -1; expected 0 to"):
        default_params(load_vehicle()).updated(values)


def test_assignments_are_yaml_and_take_the_ros_spelling():
    values = parse_assignments(["a.b=1.5", "c:=[1, 2, 3]", "d=true", "e=x=y"])
    assert values == {"a.b": 1.5, "c": [1, 2, 3], "d": True, "e": "x=y"}
    with pytest.raises(InputError, match="expected NAME=VALUE"):
        parse_assignments(["a"])


def test_written_file_is_a_ros_parameter_file_that_reads_back(tmp_path):
    params = default_params(load_vehicle("crazyflie"))
    text = format_param_file(params, "Heading.")
    gain = yaml.safe_load(text)["/**"]["ros__parameters"]["tilt"]["rate_gain"]
    assert gain == pytest.approx(params.tilt.rate_gain, rel=1e-3)
    again = default_params(load_vehicle("x500")).updated(read(tmp_path, text)).values()
    for name, value in params.values().items():
        assert again[name] == pytest.approx(value, rel=1e-3), name
