"""Who counts, and how much: each estimator's weights, raking, and their replicates."""
