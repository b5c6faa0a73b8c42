"""A study run at sites: reception, specimens, results and the second visit."""
