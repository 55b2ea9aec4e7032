"""Worker processes, their messages and their limits.

The command starts a supervisor for each worker, and the supervisor starts the worker. On Linux
the supervisor is forked from a fork server, which has loaded the libraries. The name of each
module says in which of these four processes its code runs.
"""
