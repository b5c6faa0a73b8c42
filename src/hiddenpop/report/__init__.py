"""Results to figures, HTML and workbooks."""
