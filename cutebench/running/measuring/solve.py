"""`cutebench.solve`: one run, in the caller's process."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from cutebench.errors import InputError
from cutebench.methods.registry import resolve
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem
from cutebench.records.record import Record, Settings
from cutebench.running.measuring import warm_up
from cutebench.running.measuring.blank import CheckedSpec, blank_record
from cutebench.running.measuring.run import Observer, prepare, run


def solve(
    problem: Problem | str,
    method: str | Callable[..., Any],
    *,
    tol: float = 1e-6,
    max_iter: int = 1000,
    time_limit: float | None = None,
    **options: Any,
) -> Record:
    """Run a method, given by spec or as a function, and verify its answer.

    Other keywords are the method's options. The run takes place in this process, so the time
    limit holds only between iterations, and an exception is the only crash that is caught.
    """
    settings = Settings(tol=tol, max_iter=max_iter, time_limit=time_limit)
    check_settings(settings)
    chosen = resolve(method, **options)
    problem = load(problem) if isinstance(problem, str) else problem
    prepare(problem, chosen)
    warm_up.once(chosen)
    blank = blank_record(
        CheckedSpec(problem.name, backend=problem.backend), CheckedSpec.of(chosen), settings
    )
    with warnings.catch_warnings():  # a filter that the method sets ends with its run
        return run(problem, chosen, blank, Observer())


def check_settings(settings: Settings) -> None:
    for name in ("tol", "max_iter", "time_limit"):
        value = getattr(settings, name)
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive, finite number, not {value}.")
