"""Find a vehicle's inertia, motor lag and delay from a flight."""
