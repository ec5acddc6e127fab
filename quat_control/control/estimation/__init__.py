"""Stage 1: what is true. Start at `estimator.py`."""
