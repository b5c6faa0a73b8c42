"""Recruitment as the field records it: links, network sizes, dates and eligibility, and their checks."""
