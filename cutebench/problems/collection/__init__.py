"""Which problems there are: their names and headers, the catalog, and lists."""
