"""Whatever runs methods or loads problems to make a shipped table."""
