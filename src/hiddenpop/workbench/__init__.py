"""A local page onto study/. It has no statistics of its own."""
