"""The default interval, from a model of how answers are correlated along recruitment trees.

Read in this order: grid (the model and its prior), kalman (its likelihood), effective_size, interval.
"""
