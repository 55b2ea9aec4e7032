"""Runs methods on problems.

`batch`, `planning` and `local` run in the command's process, and `cluster` there and on Dask's
workers. `measuring` runs beside the method: in a worker, or in the caller of `cutebench.solve`.
In `isolation`, each module is named after the process in which it runs.
"""
