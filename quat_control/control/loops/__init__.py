"""Stage 3: the force and torque that get there. Start at `cascade.py`."""
