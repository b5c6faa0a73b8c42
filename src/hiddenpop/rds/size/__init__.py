"""Population size."""
