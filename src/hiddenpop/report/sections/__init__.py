"""One module for each method, named after it: its `section` of a report and, if it has a figure, its `plot`."""
