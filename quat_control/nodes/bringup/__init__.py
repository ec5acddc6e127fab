"""Start nodes together: from a launch file, or in one process."""
