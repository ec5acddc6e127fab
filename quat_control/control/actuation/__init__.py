"""Stage 4: the rotor commands that deliver a demand. Start at `airframe.py`."""
