"""A study file, the analyses it asks for, and their output folder."""
