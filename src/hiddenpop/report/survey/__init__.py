"""The parts of a report that every survey has: its sample, estimates and checks."""
