"""The simulated vehicle, its sensors and its world. It knows nothing of the controller."""
