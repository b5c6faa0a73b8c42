"""Confidence intervals. `resampler.py` chooses among the methods."""
