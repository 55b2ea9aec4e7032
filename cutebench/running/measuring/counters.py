"""Counts and times every call that reaches the problem."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from cutebench.problems.problem import Problem, functions_of
from cutebench.records.record import COUNTERS

# Residuals stand where a general method has f, and their Jacobian where it has ∇f.
_COUNTER_OF = {
    "objective": "n_f",
    "constraints": "n_c",
    "gradient": "n_g",
    "jacobian": "n_jac",
    "hessian": "n_hess",
    "hessian_product": "n_hprod",
    "residuals": "n_f",
    "residual_jacobian": "n_g",
}


class Meter:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(COUNTERS, 0)
        self.seconds = 0.0

    def counted_functions(self, problem: Problem) -> dict[str, Any]:
        return {
            name: self._counted(function, _COUNTER_OF[name])
            for name, function in functions_of(problem).items()
        }

    def _counted(self, function: Callable[..., Any], counter: str) -> Callable[..., Any]:
        counts = self.counts

        def call(*arguments: Any, **keywords: Any) -> Any:
            counts[counter] += 1
            start = perf_counter()
            try:
                return function(*arguments, **keywords)
            finally:
                self.seconds += perf_counter() - start

        return call
