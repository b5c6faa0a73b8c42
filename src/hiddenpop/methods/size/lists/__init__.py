"""Capture-recapture with three to six lists."""
