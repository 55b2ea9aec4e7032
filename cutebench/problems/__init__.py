"""What is solved: the Problem interface, loading, reformulations, variations and the back ends."""
