"""The parts of the published report. Each turns what has passed into worded blocks."""
