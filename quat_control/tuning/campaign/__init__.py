"""Fly many random variations of one scenario."""
