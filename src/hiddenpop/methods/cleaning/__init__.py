"""Which submissions count, and whether that matters."""
