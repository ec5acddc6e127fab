"""Rotations as Hamilton quaternions, scalar first, that take body coordinates to the world."""
