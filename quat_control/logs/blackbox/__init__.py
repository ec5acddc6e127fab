"""The blackbox of Betaflight and INAV, from its own file or a CSV file."""
