"""The online survey service."""
