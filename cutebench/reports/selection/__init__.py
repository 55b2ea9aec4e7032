"""From files to the runs that are compared: reading, matching, narrowing, and their metrics."""
