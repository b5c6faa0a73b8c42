"""A column's text as numbers, dates and conditions."""
