"""Respondent-driven sampling: the survey, its weights, estimates and diagnostics."""
