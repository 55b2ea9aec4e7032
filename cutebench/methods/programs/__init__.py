"""Solvers in other languages, which run as child processes and ask for values over pipes."""
