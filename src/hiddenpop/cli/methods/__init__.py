"""One command for each method of the catalogue, in the module of its name."""
