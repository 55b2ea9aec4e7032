"""One run in one process: counters, clock, history and the record."""
