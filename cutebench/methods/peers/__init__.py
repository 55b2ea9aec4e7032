"""Other people's solvers, counted and judged like the papers' methods."""
