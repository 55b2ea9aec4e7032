"""A short unrecorded run, so that a library's first call is charged to no problem."""

import numpy as np

from cutebench.methods.interface import MonitoredProblem
from cutebench.methods.registry import PAPERS, PEERS, Method
from cutebench.problems.python.custom import define
from cutebench.problems.reformulate import as_least_squares

_warmed: set[str] = set()


def once(method: Method) -> None:
    """Only for the shipped methods: a user's may keep a log, or a state, of its runs."""
    if method.spec in _warmed or method.name not in PAPERS | PEERS:
        return
    _warmed.add(method.spec)
    problem = define(
        [2.0, 1.0],
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x[0] * x[1] - 1],
        jacobian=lambda x: [x[::-1]],
        hessian=lambda x, multipliers: 2 * np.eye(2) + multipliers[0] * np.eye(2)[::-1],
    )
    if method.refusal(problem):
        problem = as_least_squares(problem)

    def should_stop(x: object, iteration: int | None = None) -> str | None:
        return "iteration_limit" if (iteration or 0) >= 2 else None

    if not method.refusal(problem):
        method.run(MonitoredProblem.of(problem, should_stop=should_stop, tol=1e-6, max_iter=2))
