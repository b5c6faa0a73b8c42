"""From a survey to estimates with intervals. `api.py` holds the public functions."""
