"""A table as respondents: their recruitment forest, sites and variables."""
