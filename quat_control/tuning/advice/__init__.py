"""Advice that was flown: fit a model to a flight, and try cures on it in the simulator."""
