"""Bring the other layouts of a drift table to one complete row for each reading."""
