"""The parsers: a column's texts as numbers, bounds, dates and categories."""
