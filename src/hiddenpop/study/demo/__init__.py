"""A simulated study to try the toolkit on."""
