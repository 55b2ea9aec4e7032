"""Performance and data profiles, and their pictures."""
