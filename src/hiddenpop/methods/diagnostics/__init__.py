"""Checks of the assumptions behind RDS estimates, each with a verdict in plain words."""
