"""Search for gains in the simulator."""
