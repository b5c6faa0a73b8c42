"""The reports of the epidemic models."""
