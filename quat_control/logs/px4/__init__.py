"""PX4: its topics, from a ULog, a bag or CSV files."""
