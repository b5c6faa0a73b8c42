"""A team's files as one table: stacked, joined, and with an account of every row."""
