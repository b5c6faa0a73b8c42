"""Matplotlib figures, by subject."""
