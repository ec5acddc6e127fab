"""MAVLink telemetry, as a ground station records it or exports it."""
