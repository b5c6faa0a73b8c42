"""Whom an estimate is about: a condition, subgroups, and the skips that leave a condition unknown."""
