"""Users' files and functions: importing, sending and fingerprinting them."""
