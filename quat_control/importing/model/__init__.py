"""Read the SDF and URDF models of simulators."""
