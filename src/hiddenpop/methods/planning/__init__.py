"""How large a survey must be, from simulated ones."""
