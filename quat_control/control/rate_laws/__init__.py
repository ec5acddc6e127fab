"""The laws that the attitude loop can run on each body rate."""
