"""Codebooks: what a questionnaire says about its columns."""
