"""Methods and problems as the Python API takes them: objects, and specs under other names."""

import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.problems.backends import BACKENDS
from cutebench.problems.problem import Problem
from cutebench.problems.python.custom import from_casadi
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.running.planning.inspection import Inspector
from cutebench.specs import Spec
from cutebench.user_code.changes import changed_since_import
from cutebench.user_code.files import split_reference
from cutebench.user_code.serialized import serialize


@dataclass(frozen=True)
class Given:
    thing: Any  # a spec or an object
    name: str | None = None  # its key in a dict
    options: Mapping[str, str] = field(default_factory=dict)  # of a method, from --vary

    @property
    def title(self) -> str:
        own = getattr(self.thing, "__name__", getattr(self.thing, "name", ""))
        return str(own) if self.name is None else self.name


def plan_method(given: Given, inspector: Inspector) -> CheckedSpec:
    if isinstance(spec := given.thing, str):
        if given.options:
            spec = str(Spec((own := Spec.parse(spec)).name, {**own.options, **given.options}))
        planned = _renamed(method := inspector.method(spec), given, method.spec)
        return _with_options(planned, given) if planned.pickled else planned
    if not callable(given.thing):
        raise InputError(f"a method is a spec or a function, not {given.thing!r}.")
    planned = CheckedSpec.of(registry.resolve(given.thing, **given.options))
    return _with_options(_serialized(planned, given, inspector), given)


def _with_options(planned: CheckedSpec, given: Given) -> CheckedSpec:
    return replace(planned, spec=str(Spec(planned.spec, given.options)))


def plan_problems(
    given: Given, select: Callable[[str], list[CheckedSpec]], backend: str, inspector: Inspector
) -> list[CheckedSpec]:
    problem = given.thing
    way = _reduce_problem(problem)
    if isinstance(problem, str):
        found = select(problem)
    elif way is not NotImplemented and way[0] is loading.load and len(way) == 2:
        spec, backend = way[1]
        found = [replace(inspector.problem(spec, backend), chosen_backend=backend)]
    elif callable(problem) or isinstance(problem, Problem):
        defaults = loading.source_of(problem, given.title).defaults
        return [_serialized(CheckedSpec("", defaults=defaults, backend="python"), given, inspector)]
    else:
        raise InputError(f"a problem is a spec, a Problem or a function, not {problem!r}.")
    if len(found) == 1:
        return [_renamed(found[0], given, _Loader(found[0].spec, backend))]
    warnings.warn(f"{problem} is several problems, which keep their own names.", stacklevel=1)
    return found


def warn_of_changed_modules(owners: Iterable[str], inspector: Inspector) -> None:
    """A file is imported afresh in each worker, so it misses what the caller has set."""
    for owner in dict.fromkeys(owners):
        if reference := split_reference(owner):
            remote = partial(inspector.ask, owner)
            if places := changed_since_import(reference[0], _reduce_problem, remote):
                warnings.warn(
                    f"workers import {owner} afresh, and will not see what "
                    f"{', '.join(map(str, places[:3]))} holds here. To send that along, import "
                    "the function and give it in place of its name.",
                    stacklevel=1,
                )


def _renamed(planned: CheckedSpec, given: Given, finder: Any) -> CheckedSpec:
    if given.name is None or given.name == planned.spec:
        return planned
    if not _is_name(given.name):
        warnings.warn(f"{_no_name(given.name)} {planned.spec} keeps its own.", stacklevel=1)
        return planned
    return replace(
        planned,
        spec=given.name,
        stands_for=planned.spec,
        code=planned.code + planned.spec,
        defaults={**planned.defaults, **Spec.parse(planned.spec).options},
        pickled=pickle.dumps(finder),
    )


def _serialized(planned: CheckedSpec, given: Given, inspector: Inspector) -> CheckedSpec:
    name = given.title
    if given.name is None and name in ("", "<lambda>"):
        kind = "lambda" if name else type(given.thing).__name__
        raise InputError(
            f"a {kind} has no name for its records. Give one in a dict: {{'mine': …}}."
        )
    if not _is_name(name):
        raise InputError(f"{_no_name(name)} Give one in a dict: {{'mine': …}}.")
    try:
        owner = f"the problem {name}" if planned.backend else name  # a method may share its name
        sent = serialize(given.thing, _reduce_problem, partial(inspector.ask, owner))
    except (InputError, RecursionError) as error:
        is_problem = isinstance(given.thing, Problem)
        advice = " For a problem, give a function that makes it." if is_problem else ""
        raise InputError(f"{name} cannot be sent to a worker process: {error}{advice}") from error
    code = planned.code + sent.fingerprint
    return replace(planned, spec=name, owner=name, code=code, pickled=sent.pickled)


def _is_name(name: str) -> bool:
    """What a spec would read as options, or as a file, is none."""
    plain = name.isprintable() and name == name.strip() and ":" not in name and name != "<lambda>"
    return bool(name) and plain and not name.lower().endswith((".py", ".sif"))


def _no_name(name: str) -> str:
    return f"'{name}' cannot be a name." + (" It has a colon." if ":" in name else "")


@dataclass(frozen=True)
class _Loader:
    spec: str
    backend: str

    def __call__(self) -> Problem:
        return loading.load(self.spec, self.backend)


def _reduce_problem(problem: Any) -> Any:
    """What `load` or `from_casadi` gave cannot be pickled, so it is made again."""
    if type(problem) is not Problem:
        return NotImplemented
    backend = problem.backend if problem.backend in BACKENDS else "auto"
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if problem.backend != "python" or split_reference(Spec.parse(problem.name).name):
            return _remade(problem, loading.load, problem.name, backend)
        if problem.symbolic:
            return _remade(problem, _from_model, problem.symbolic().serialize())
    return NotImplemented


def _remade(problem: Problem, make: Callable[..., Problem], *arguments: str) -> Any:
    """The call that makes it, and what the caller has changed since."""
    fresh = make(*arguments)
    changes = {
        each.name: getattr(problem, each.name)
        for each in fields(Problem)
        if not _alike(getattr(problem, each.name), getattr(fresh, each.name))
    }
    return (make, arguments, changes) if changes else (make, arguments)


def _from_model(serialized: str) -> Problem:
    import casadi

    model = casadi.Function.deserialize(serialized)
    x = (casadi.SX if model.is_a("SXFunction") else casadi.MX).sym("x", model.numel_in(0))
    f, *c = casadi.vertsplit(model.call([x], True, False)[0])
    return from_casadi(x, np.zeros(x.numel()), f, c)


def _alike(ours: Any, fresh: Any) -> bool:
    if isinstance(ours, partial) and isinstance(fresh, partial):
        return _alike(ours.func, fresh.func)
    if callable(ours) or isinstance(ours, Problem):
        return getattr(ours, "__code__", type(ours)) is getattr(fresh, "__code__", type(fresh))
    return np.array_equal(ours, fresh)
