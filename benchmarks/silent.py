"""A shipped method that never reports an iterate, so that the harness must learn from its calls."""

from dataclasses import replace

from cutebench.methods.interface import MonitoredProblem, Result, Stop
from cutebench.methods.registry import resolve


def stopping_at(problem: MonitoredProblem, last: int) -> MonitoredProblem:
    def should_stop(x: object, iteration: int | None = None) -> Stop | None:
        return "iteration_limit" if (iteration or 0) >= last else None

    return replace(problem, should_stop=should_stop)


def solve(problem: MonitoredProblem, method: str = "ipopt") -> Result:
    return resolve(method).run(stopping_at(problem, problem.max_iter))
