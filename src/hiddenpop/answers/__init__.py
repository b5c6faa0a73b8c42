"""A table of text as typed variables. Each text is parsed here, once; the floors above see only variables."""
