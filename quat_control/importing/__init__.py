"""Make a vehicle file from a log, a parameter file, a model or a named frame."""
