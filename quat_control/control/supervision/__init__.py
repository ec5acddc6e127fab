"""Stage 2: what to aim at. Start at `supervisor.py`."""
