"""A survey with its weights, for other programs."""
