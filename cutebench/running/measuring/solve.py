"""`cutebench.solve`: one run, in the caller's process."""

import math
import os
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from cutebench.arguments import checked
from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.methods.options import Signature
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem
from cutebench.records.record import Record, Settings
from cutebench.running.measuring import warm_up
from cutebench.running.measuring.blank import CheckedSpec, blank_record
from cutebench.running.measuring.process_state import settings_restored
from cutebench.running.measuring.run import Observer, prepare, run
from cutebench.specs import Spec
from cutebench.user_code import packages


def solve(
    problem: Problem | str | os.PathLike[str],
    method: str | os.PathLike[str] | Callable[..., Any],
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    stop: Any = ...,
    budget: Any = ...,
    catch: Any = ...,
    **options: Any,
) -> Record:
    """Run a method, given by spec or as a function, and verify its answer.

    `stop` and `budget` are as for `run`, and `catch=False` lets the method's exception through,
    unless the method has an option of that name. Other keywords are the method's options. The run
    takes place in this process, so the time limit cannot end a method that hangs, and an exception
    is the only crash that is caught.
    """
    method = os.fspath(method) if isinstance(method, os.PathLike) else method
    given = {"tol": tol, "max_iter": max_iter, "time_limit": time_limit}
    for name, value in (("stop", stop), ("budget", budget), ("catch", catch)):
        if value is not ...:
            (options if _has_option(method, name, value) else given)[name] = value
    observer = Observer() if given.pop("catch", True) else Observer(raised=_let_through)
    settings = Settings(**checked(**given))
    chosen = registry.resolve(method, **options)
    problem = load(os.fspath(problem)) if isinstance(problem, str | os.PathLike) else problem
    if not isinstance(problem, Problem):
        raise InputError(
            f"the problem, which comes first, is a spec or a Problem, not {problem!r}."
        )
    prepare(problem, chosen)
    warm_up.once(chosen)
    program = chosen.start(problem, math.inf)
    blank = blank_record(
        CheckedSpec(problem.name, backend=problem.backend), CheckedSpec.of(chosen), settings
    )
    imported: set[str] = set()
    with settings_restored(), packages.watching(imported.add):
        record = run(problem, chosen, blank, observer)
    versions = {**program.versions, **record.versions, **packages.versions(imported)}
    return replace(record, versions=versions)


def _let_through(error: BaseException) -> None:
    raise error


def _has_option(method: str | Callable[..., Any], name: str, value: Any) -> bool:
    """A method's own option of that name came first, and keeps the name."""
    function = method if callable(method) else registry.find(Spec.parse(method).name)[1]
    return callable(function) and Signature(function).takes(name, value)
