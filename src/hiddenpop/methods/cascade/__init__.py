"""The 95-95-95 cascade: who knows that they have HIV, is treated, and is virally suppressed."""
