"""What `ros2 param dump` prints for our nodes can be given to `--params`."""

from functools import reduce

import pytest
import yaml

from quat_control.cli import main


@pytest.mark.parametrize("name", ["controller", "simulator"])
def test_a_dump_of_a_node_is_a_parameter_file(private_ros, tmp_path, capsys, name):
    import rclpy

    from quat_control.nodes.controller import ControllerNode
    from quat_control.nodes.simulator import SimulatorNode

    context, nested = rclpy.Context(), {}
    context.init(args=[])
    try:
        node = {"controller": ControllerNode, "simulator": SimulatorNode}[name](context=context)
        for dotted, parameter in node.get_parameters_by_prefix("").items():
            *groups, leaf = dotted.split(".")
            group = reduce(lambda parent, key: parent.setdefault(key, {}), groups, nested)
            value = parameter.value
            group[leaf] = list(value) if isinstance(value, tuple) else value
        node.destroy_node()
    finally:
        context.try_shutdown()
    (dump := tmp_path / "dump.yaml").write_text(
        yaml.safe_dump({f"/{name}": {"ros__parameters": nested}})
    )
    (short := tmp_path / "short.yaml").write_text(
        "duration_s: 0.3\nstart: {position_m: [0, 0, 5]}\nevents:\n"
        "  - {at_s: 0.1, attitude: {}}\n  - {at_s: 0.1, request: arm}\n"
    )
    assert "use_sim_time" in nested
    assert main(["sim", str(short), "--params", str(dump)]) == 0, capsys.readouterr()
