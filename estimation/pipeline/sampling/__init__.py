"""Fitting a model to a prepared grid, in one piece or state by state, and checking the fit against the counts."""
