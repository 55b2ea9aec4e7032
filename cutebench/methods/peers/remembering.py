"""Spares a peer the cost of asking twice in a row for the same thing."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cutebench.methods.interface import MonitoredProblem
from cutebench.problems.problem import functions_of


def remembering(problem: MonitoredProblem) -> MonitoredProblem:
    """Wrappers repeat calls to learn sizes and scales; that is no cost of the algorithm's."""
    return replace(problem, **{name: _last_call(f) for name, f in functions_of(problem).items()})


def _last_call(function: Callable[..., Any]) -> Any:
    known: list[bytes] = []
    value: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal known, value
        key = [np.asarray(argument, dtype=float).tobytes() for argument in arguments]
        if key != known:
            known, value = key, function(*arguments)
        return value if isinstance(value, float) else value.copy()

    return call
