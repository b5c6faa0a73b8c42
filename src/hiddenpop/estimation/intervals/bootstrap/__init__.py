"""Ways to resample a survey. Each gives a `Replicates`."""
