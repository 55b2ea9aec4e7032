"""Pieces that methods share: bases, secant updates, line searches and subproblems."""
