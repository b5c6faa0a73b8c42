"""Regression on a survey."""
