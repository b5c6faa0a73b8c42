"""From a few surveyed places to every district, province and the nation."""
