import runpy
from pathlib import Path

from quat_control.control import faults


def test_every_fault_has_an_action_and_its_sentences_in_the_manual():
    script = Path(__file__).parents[3] / "docs/scripts/fault_table.py"
    sentences = runpy.run_path(str(script))["SENTENCES"]
    named = {text for name, text in vars(faults).items() if name.isupper() and name != "ACTIONS"}
    assert named == faults.ACTIONS.keys() == sentences.keys()
    assert all(found.endswith(".") and back.endswith(".") for found, back in sentences.values())
