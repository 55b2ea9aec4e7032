"""Judges points: the common test, the kind of a point, and the best known values."""
