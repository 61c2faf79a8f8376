"""Convert the other layouts of a drift table to long format, with one complete row for each reading."""
