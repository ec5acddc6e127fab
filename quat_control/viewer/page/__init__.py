"""The viser page: one module for each panel. They hold no logic; see `viewer.model`."""
