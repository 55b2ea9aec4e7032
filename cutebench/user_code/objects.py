"""Tells when a function or an object of the caller's has changed."""

from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cutebench.digests import digest

_BOOKKEEPING = ("__dict__", "__weakref__", "__doc__", "__firstlineno__", "_abc_impl")


def fingerprint(thing: Any) -> str:
    return digest(repr(_essence(thing, {})))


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
