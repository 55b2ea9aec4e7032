"""Tables, profiles, comparisons, HTML and the papers' experiments."""
