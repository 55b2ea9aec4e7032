"""Tables of runs, and the formats that any table can take."""
