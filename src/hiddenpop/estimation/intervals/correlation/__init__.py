"""The default interval, from a model of how answers are correlated along recruitment trees."""
