"""Fit the model to surveys, with and without allowing for their ages: by the paper's method, or adaptively."""
