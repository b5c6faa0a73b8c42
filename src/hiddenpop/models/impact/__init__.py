"""A compartment model of HIV, and the infections that harm reduction averted."""
