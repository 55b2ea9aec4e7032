"""A digest of all that a pickle of an object holds, which is the same in every process.

A digest of the pickle's bytes would not be: they depend on the order of sets, on line numbers, and
on random numbers by which cloudpickle identifies classes.
"""

import os
import re
import sys
from collections.abc import Collection, Iterator
from functools import cache
from itertools import count
from types import CodeType, FunctionType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cutebench.digests import digest
from cutebench.user_code.module_state import Location, is_setting, members
from cutebench.user_code.ownership import installed_package
from cutebench.user_code.pickling import (
    Pickler,
    ScriptGlobals,
    has_importable_name,
    is_loaded_module,
    is_script,
)

_ADDRESS = re.compile(r"0x[0-9a-fA-F]+|handle [0-9a-f]+|(?:owner|fd|name)=\d+")
_OF_CODE = (
    *("co_code", "co_consts", "co_names", "co_exceptiontable", "co_flags"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)


class Fingerprint(NamedTuple):
    digest: str
    modules: set[str]  # that the object refers to
    words: set[str]  # its strings, and the names in its code


class Fingerprinter:
    def __init__(self, pickler: Pickler, copied: Collection[int] = ()) -> None:
        """`copied` has the ids of installed packages' objects that are sent by value."""
        self._pickler, self._copied = pickler, copied
        self._objects_of = cache(_objects_of)
        self.sentinels: dict[int, Location] = {}  # by id, since every `object()` looks the same

    def __call__(self, thing: Any) -> Fingerprint:
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps them, so that no id is used again
        self._modules: set[str] = set()
        self._words: set[str] = set()
        self._mutables = count()
        try:
            found = self._digest(thing)
        except RecursionError:  # it cannot be compared, so it must match nothing
            found = os.urandom(10).hex()
        return Fingerprint(found, self._modules, self._words)

    def _digest(self, thing: Any) -> str:
        kind = type(thing)
        if kind is str:
            self._words.add(thing)
        if thing is None or thing is ... or kind in (str, float, complex, bool):
            return ascii(thing)
        if kind is int:
            return hex(thing)
        if kind in (bytes, bytearray):
            return digest(bytes(thing))
        if location := self._pickler.references.get(id(thing)) or self.sentinels.get(id(thing)):
            return str(location)
        if id(thing) in self._seen:
            return self._seen[id(thing)][1]
        self._seen[id(thing)] = thing, f"cycle {kind.__name__}"
        if kind in (set, frozenset):
            parts = sorted(map(self._digest, sorted(thing, key=_description)))
        else:
            parts = [self._digest(each) for each in self._parts(thing)]
        found = digest(repr([kind.__name__, *parts]))
        # One array under two names is not the same as two equal arrays.
        mutable = kind in (list, dict, set, np.ndarray, object)
        self._seen[id(thing)] = thing, f"same as {next(self._mutables)}" if mutable else found
        return found

    def _parts(self, thing: Any) -> list[Any]:
        kind = type(thing)
        if kind in (list, tuple):
            return list(thing)
        if kind is dict:
            # The name of the module that made a function is not a use of that module.
            return [
                *thing,
                *(ascii(v).encode() if _is_module_key(k) else v for k, v in thing.items()),
            ]
        if kind is CodeType:
            variables = ascii((thing.co_varnames, thing.co_freevars)).encode()  # not among `words`
            return [variables, *(getattr(thing, name) for name in _OF_CODE)]
        if kind in (ScriptGlobals, TypeVar):
            return []
        if is_loaded_module(thing) and not is_script(thing):
            self._modules.add(thing.__name__)
            return [thing.__name__.encode()]
        home = (thing if issubclass(kind, type | FunctionType) else kind).__module__
        if package := installed_package(home):
            self._modules.add(home)
            held = self._objects_of(package).get(id(thing))
            if held and id(thing) not in self._copied and not has_importable_name(thing):
                return [str(held).encode(), kind.__name__]
        if issubclass(kind, type):
            if home == "builtins" or has_importable_name(thing):
                return self._by_name(home, thing.__qualname__)
            return [thing.__qualname__, kind, thing.__bases__, members(thing)]
        return self._reduced(thing)

    def _by_name(self, module: Any, name: str) -> list[Any]:
        self._modules.add(str(module))
        return [str(module).encode(), name]

    def _reduced(self, thing: Any) -> list[Any]:
        try:
            if (reduced := self._pickler.reducer_override(thing)) is NotImplemented:
                if type(thing) is FunctionType:
                    return self._by_name(thing.__module__, thing.__qualname__)
                special = self._pickler.dispatch_table.get(type(thing))
                reduced = special(thing) if special else thing.__reduce_ex__(4)
        except RecursionError:
            raise
        except Exception:  # it cannot be sent, but can still be compared with a worker's own
            return [type(thing).__name__, _description(thing), _plain_attributes(thing)]
        if isinstance(reduced, str):
            wrapped = getattr(thing, "__wrapped__", None)
            return [*self._by_name(getattr(thing, "__module__", ""), reduced), wrapped]
        return [list(each) if isinstance(each, Iterator) else each for each in reduced]


def _is_module_key(key: Any) -> bool:
    return type(key) is str and key == "__module__"


def _description(thing: Any) -> str:
    try:
        return _ADDRESS.sub("", repr(thing))
    except Exception:
        return ""


def _plain_attributes(thing: Any) -> dict[str, Any]:
    return {k: v for k, v in getattr(thing, "__dict__", {}).items() if is_setting(k, v)}


def _objects_of(package: str) -> dict[int, Location]:
    """What an installed package holds, such as `mpmath.mp`. A worker uses its own."""
    names = sorted((n for n in list(sys.modules) if n.partition(".")[0] == package), reverse=True)
    return {
        id(value): Location(module, (name,))
        for module in filter(installed_package, names)
        for name, value in members(sys.modules[module]).items()
    }
