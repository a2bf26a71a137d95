"""A dataset into the grid of cells that a model is fitted to."""
