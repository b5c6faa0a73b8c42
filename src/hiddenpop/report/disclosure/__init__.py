"""What a report may show."""
