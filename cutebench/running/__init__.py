"""Counting, verifying, limits and workers."""
