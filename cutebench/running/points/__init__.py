"""Points from elsewhere: finding their problems, and judging them as our own runs' are."""
