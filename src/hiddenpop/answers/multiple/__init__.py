"""Finding the select-multiple questions of a table."""
