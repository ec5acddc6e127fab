"""A rotor dies under a controller node."""

from support.bags import read_bag
from support.live import diagnostics
from support.ros import PATIENCE_S

from quat_control.cli import main
from quat_control.files import presets

LOW = presets.find("scenario", "dead-rotor").read_text().replace("0, 0, 10", "0, 0, 2")
HEALTH = {f"health: rotor_{rotor}": "1.00" if rotor else "0.00" for rotor in range(4)}


def test_a_racer_says_that_it_can_survive_and_does(graph, tmp_path):
    (scenario := tmp_path / "low.yaml").write_text(LOW)
    reports = graph.listen("/diagnostics")
    controller = graph.start("controller", vehicle="racer", use_sim_time=True)
    graph.until(lambda: reports, "a report, before a flight that may outrun discovery")
    assert diagnostics(reports)["health: rotor_0"] == "1.00"
    simulator = graph.start(
        "simulator", vehicle="racer", scenario=scenario, lockstep=True, real_time_factor=0
    )
    graph.until(lambda: diagnostics(reports).get("mode") == "landing", "a forced landing")
    assert diagnostics(reports).items() >= HEALTH.items()
    assert simulator.wait(PATIENCE_S) == 0, simulator.output
    assert "without any one rotor it spins and hovers" in controller.output


def test_a_bag_and_a_report_made_without_ros_show_the_health_too(tmp_path):
    (scenario := tmp_path / "low.yaml").write_text(LOW)
    bag, page = tmp_path / "bag", tmp_path / "page.html"
    assert main(["sim", str(scenario), "--record", str(bag), "--report", str(page)]) == 0
    reports = [msg for topic, _, msg in read_bag(bag) if topic == "/diagnostics"]
    assert diagnostics(reports[:5]).items() >= HEALTH.items()
    text = page.read_text()
    assert "A bad flight. Rotor 0 died at 3.1 s" in text
    assert "rotor 0: 0%, rotor 1: 100%, rotor 2: 100%, rotor 3: 100%" in text
