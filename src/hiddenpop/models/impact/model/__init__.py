"""The compartment model: its inputs, their yearly rates, its equations and what is read from them."""
