"""Judges what methods return: the common test and its multipliers."""
