"""Replay and reports."""
