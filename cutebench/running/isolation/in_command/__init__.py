"""The command's side: it hands jobs to workers, and holds them to their limits."""
