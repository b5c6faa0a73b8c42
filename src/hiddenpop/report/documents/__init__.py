"""The files that a report becomes: HTML, Word, figures and workbooks."""
