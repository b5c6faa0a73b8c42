"""The prevalence and cascade of care of an infection other than HIV."""
