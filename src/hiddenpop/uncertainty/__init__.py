"""Randomness and uncertainty, shared by all methods."""
