"""Crazyflie: its log variables, from the micro-SD deck or a CSV file."""
