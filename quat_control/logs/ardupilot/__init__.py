"""ArduPilot: its DataFlash messages, from a binary file, a text file or CSV files."""
