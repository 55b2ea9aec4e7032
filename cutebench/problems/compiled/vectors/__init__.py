"""Evaluates a large Structure by a fixed list of NumPy calls, each on a whole family at once.

`nodes` records operations on vectors, and `linear` merges the sums, scalings and reorderings
between them. `members` and `groups` state a problem's derivatives in those terms, `program` runs
what was recorded, and `functions` makes the Problem's fields.
"""
