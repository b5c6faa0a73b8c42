"""The survey service, online or in person."""
