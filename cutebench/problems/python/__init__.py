"""Problems that are written in Python: users' own, and the few that cutebench defines."""
