"""The papers' experiments. Each module has `tables(backend)`."""
