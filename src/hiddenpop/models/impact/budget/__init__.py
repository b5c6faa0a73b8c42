"""Advice on a budget: what each programme does for its money, and the allocation that does most."""
