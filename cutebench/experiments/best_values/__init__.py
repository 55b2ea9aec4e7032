"""Finds the best known values, each at a point that is kept. `make best` runs it."""
