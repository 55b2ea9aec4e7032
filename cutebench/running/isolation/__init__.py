"""Dispatcher processes, their messages and their limits. A name tells where its code runs."""
