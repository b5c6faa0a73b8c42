"""Any file to a table, and tables to files."""
