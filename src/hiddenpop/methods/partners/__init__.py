"""Sexual partnerships: acts, R0, mixing and ego networks."""
