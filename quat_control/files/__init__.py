"""Checked reading of users' files and values, and safe writing."""
