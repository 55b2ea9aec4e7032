"""Methods and problems that are objects of the caller's, as in a notebook, and go by pickle."""

import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass, replace
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.running.planned import Planned
from cutebench.specs import Spec

_BOOKKEEPING = ("__dict__", "__weakref__", "__doc__", "__firstlineno__", "_abc_impl")


def method_of(spec: str, pickled: bytes) -> registry.Method:
    if not pickled:
        return registry.resolve(spec)
    return replace(registry.resolve(pickle.loads(pickled)), name=spec)


def problem_of(spec: str, pickled: bytes, backend: str) -> loading.ResolvedProblem:
    source = loading.source_of(pickle.loads(pickled), Spec.parse(spec).name) if pickled else None
    return loading.resolve(spec, backend, source)


def plan_method(name: str, function: Callable[..., Any]) -> Planned:
    return _packed(Planned.of(registry.resolve(function)), name, function)


def plan_problem(name: str, problem: Any) -> Planned:
    return _packed(
        Planned("", defaults=loading.source_of(problem, name).defaults, backend="python"),
        name,
        problem,
    )


def _packed(planned: Planned, name: str, thing: Any) -> Planned:
    import cloudpickle

    if not re.fullmatch(r"\w[\w .+-]*(?<! )", name) or name.lower().endswith((".py", ".sif")):
        raise InputError(
            f"'{name}' cannot be a name. Give one of letters and digits: {{'mine': …}}."
        )
    try:
        pickled, code = cloudpickle.dumps(thing), digest(repr(_essence(thing, {})))
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process: {error}. For a problem, give a function "
            "that makes it."
        ) from error
    return replace(planned, spec=name, owner=name, code=code, pickled=pickled)


def _essence(thing: Any, seen: dict[int, Any]) -> Any:
    """What a pickle holds, less what changes each time that a cell is run: files, lines and ids."""
    import cloudpickle

    if thing is None or isinstance(thing, str | bytes | int | float):
        return thing
    if id(thing) in seen:
        return "again", list(seen).index(id(thing))
    if not isinstance(thing, tuple | frozenset | CodeType):  # whether these are shared is chance
        seen[id(thing)] = thing
    of = partial(_essence, seen=seen)
    own = "__main__" in (getattr(thing, "__module__", ""), type(thing).__module__)
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(thing, CodeType):
        return (
            thing.co_code,
            thing.co_names,
            thing.co_varnames,
            thing.co_exceptiontable,
            of(thing.co_consts),
        )
    if isinstance(thing, FunctionType) and (own or "<" in thing.__qualname__):
        used = {n: thing.__globals__[n] for n in _names(thing.__code__) if n in thing.__globals__}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return of(
            [thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), used, cells]
        )
    if isinstance(thing, type) and own:
        return of(
            [thing.__bases__, {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}]
        )
    if type(thing) in (list, tuple):
        return [of(each) for each in thing]
    if type(thing) in (set, frozenset):
        return sorted(repr(_essence(each, {})) for each in thing)
    if type(thing) is dict:
        return [(of(key), of(value)) for key, value in thing.items()]
    if isinstance(thing, partial):
        return of([thing.func, thing.args, thing.keywords])
    if (own or is_dataclass(thing)) and not isinstance(thing, type | dict | list):
        with suppress(TypeError):
            return of([type(thing), *thing.__reduce_ex__(2)[1:3]])
    return digest(cloudpickle.dumps(thing))


def _names(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return [*code.co_names, *inner]
