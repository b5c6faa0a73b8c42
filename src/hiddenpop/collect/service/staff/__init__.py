"""The staff pages of every study."""
