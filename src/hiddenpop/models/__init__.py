"""The epidemic models. They do not import each other."""
