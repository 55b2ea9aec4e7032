"""What is solved: the Problem interface, specs, lists, the catalog and the back ends."""
