"""The worker's side: it loads what a job names, and runs it."""
