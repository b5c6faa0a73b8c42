"""The default interval, from a model of how answers are correlated along recruitment trees.

Read in this order: grid (the model), kalman (its likelihood), prior, effective_size, few_cases, interval, strata,
seeds. The others, sweep, cache and compiled, serve only speed.
"""
