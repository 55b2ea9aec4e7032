"""Finds all that a function or an object of the caller's depends on, and digests it.

It goes where pickle would. The hashers of Dask and joblib cannot serve: joblib's takes a function
by its name alone, and Dask's by its file and lines too, which change whenever a cell is run.
"""

import re
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import lru_cache
from itertools import chain
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cloudpickle import Pickler

from cutebench.digests import digest
from cutebench.user_code import installed
from cutebench.user_code.lookups import Lookup, lookups
from cutebench.user_code.reading import (
    Place,
    cells,
    is_users,
    module_of,
    operands,
    place_of,
    reads,
    reads_by_import,
)

Reducer = Callable[[Any], Any]  # as pickle's `reducer_override`

_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
)
_OF_A_FUNCTION = ("__code__", "__defaults__", "__kwdefaults__", "__dict__", "__closure__")
_CACHED: Any = type(lru_cache(len))
_ADDRESS = re.compile(r"0x[0-9a-fA-F]+|handle [0-9a-f]+|(?:owner|fd|name)=\d+")


class Uses:
    """`digest` covers what would travel in a pickle. `state` is what imports would have to give."""

    def __init__(self, thing: Any, reducer: Reducer) -> None:
        self.state: dict[Place, Any] = {}
        self.assigned: set[Place] = set()  # by the very code that is used
        self.globals: dict[str, Any] = {}  # of the script or notebook, the innermost first
        self.definitions: dict[int, Any] = {}  # its functions and classes
        self.held: dict[Place, Any] = {}  # objects of installed packages, which are not copied
        self.by_text: dict[tuple[FunctionType, str], Any] = {}  # globals that pickle would miss
        self.guessed: set[str] = set()  # modules that a text names
        self._reducer = reducer
        self._waiting: list[Place] = []
        self._reach = installed.Reach()
        self._lookups: dict[Lookup, set[str]] = {}  # with the names found so far
        self._texts: set[str] = set()
        self.digests: dict[Place, str] = {}
        parts = [self.digest_of(thing)]
        while True:
            parts += (news := self._follow_lookups())
            for place, value in self._reach.settings().items():
                self._note(place, value)
            if not (news or self._waiting):
                break
            while self._waiting:
                place = self._waiting.pop()
                self.digests[place] = self.digest_of(self.state[place])
        self.digest = digest(*parts)
        self.unfollowed = [k for k, found in self._lookups.items() if not (found or k.is_literal)]

    def _follow_lookups(self) -> list[str]:
        """Any text among the things used may be the name. Gives digests of what is new."""
        parts = []
        for lookup, found in list(self._lookups.items()):
            space = dict(sys.modules) if lookup.of_modules else lookup.function.__globals__
            home = module_of(space)
            for name in [n for n in lookup.matches(space, self._texts) if n not in found]:
                found.add(name)
                if lookup.of_modules:
                    if _may_be_set(space[name]) and (name in self._texts or is_users(space[name])):
                        self.guessed.add(name)
                        self.digest_of(space[name])
                elif home and is_users(home):
                    self._note(Place(home.__name__, (name,)), space[name])
                else:
                    self.globals[name] = self.by_text[lookup.function, name] = space[name]
                    parts.append(self.digest_of((name, space[name])))
        return parts

    def digest_of(self, thing: Any) -> str:
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps them, so that no id is used again
        return self._of(thing)

    def _of(self, thing: Any) -> str:
        if type(thing) is str:
            self._texts.add(thing)
        if thing is None or thing is ... or type(thing) in (str, float, complex, bool):
            return ascii(thing)
        if type(thing) is int:
            return hex(thing)
        if type(thing) in (bytes, bytearray):
            return digest(bytes(thing))
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, f"again {getattr(type(thing), '__name__', '')}"
            parts = [type(thing).__name__, *self._parts(thing)]
            self._seen[id(thing)] = thing, digest(repr(parts))
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> list[str]:
        if type(thing) in (set, frozenset):
            return sorted(map(self._of, thing))
        self._reach.follow(thing)
        if type(thing) in (list, tuple):
            parts = list(thing)
        elif type(thing) is dict:
            parts = [*thing, *thing.values()]
        elif isinstance(thing, CodeType):
            names = ascii((thing.co_names, thing.co_varnames)).encode()  # which are not texts
            parts = [thing.co_code, thing.co_consts, names]
            parts += [thing.co_argcount, thing.co_kwonlyargcount, thing.co_exceptiontable]
        elif isinstance(thing, ModuleType):
            parts = self._module(thing)
        elif (
            installed.package_of(thing)
            and not place_of(thing)
            and (at := installed.holder_of(thing))
        ):
            parts = self._held(at, thing)
        elif isinstance(thing, FunctionType):
            parts = self._function(thing)
        elif isinstance(thing, type):
            parts = self._class(thing)
        else:
            parts = self._instance(thing)
        return [self._of(each) for each in parts]

    def _note(self, place: Place, value: Any) -> None:
        if place not in self.state:
            self.state[place] = value
            self._waiting.append(place)

    def _held(self, place: Place, thing: Any) -> list[Any]:
        self.held[place] = thing
        self._note(place.to("__class__"), type(thing))  # to tell that an import makes it too
        for each, value in installed.settings_of(place, thing, private=True):
            self._note(each, value)
        return [str(place)]

    def _module(self, module: ModuleType) -> list[Any]:
        """It is handed on whole, so any of its names may be read."""
        names = {name: each for name, each in vars(module).items() if not name.startswith("__")}
        if sys.modules.get(module.__name__) is not module:
            return [names]
        for name in names if is_users(module) else ():
            self._note(Place(module.__name__, (name,)), names[name])
        return [module.__name__]

    def _function(self, function: FunctionType) -> list[Any]:
        place, home = place_of(function), module_of(function.__globals__)
        if place and not is_users(sys.modules[place.module]):
            return [str(place)]
        own, library = {}, home and home.__name__ != "__main__" and not is_users(home)
        read = chain(reads(function), reads_by_import(function, _may_be_set))
        for space, name in () if library else read:
            module, value = module_of(space), space[name]
            if not module or module.__name__ == "__main__":
                own[name] = value
            elif is_users(module) or type(value) in (bool, int, float) or installed.is_patch(value):
                self._note(Place(module.__name__, (name,)), value)
            else:
                own[f"{module.__name__}.{name}"] = None
                if installed.package_of(module):
                    self._of_package(Place(module.__name__, (name,)), value)
        for lookup in () if library else lookups(function):
            self._lookups.setdefault(lookup, set())
        if home:
            stored = operands(function, "STORE_GLOBAL")
            self.assigned.update(Place(home.__name__, (name,)) for name in stored)
        if place:
            for name in _OF_A_FUNCTION:
                self._note(place.to(name), getattr(function, name))
            return [str(place)]
        self._define(function)
        # Which module a name stands for counts, though only part of the module may be read.
        named = {
            name: value.__name__
            for name in operands(function, "LOAD_GLOBAL")
            if isinstance(value := function.__globals__.get(name), ModuleType)
        }
        closure = {
            name: value.__name__ if isinstance(value, ModuleType) else value
            for name, value in cells(function).items()
        }
        self._of(own)
        self.globals |= own
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, defaults, vars(function), own, named, closure]

    def _of_package(self, place: Place, value: Any) -> None:
        """A worker reads it from the package, so only its settings matter."""
        self._reach.follow(value)
        if installed.is_setting(place.path[0], value):
            self._note(place, value)
        elif installed.package_of(type(value)):
            for each, setting in installed.settings_of(place, value, private=True):
                self._note(each, setting)

    def _class(self, kind: type) -> list[Any]:
        members = {name: each for name, each in vars(kind).items() if name not in _BOOKKEEPING}
        if kind.__module__ == "builtins":
            return [kind.__qualname__]
        if not (place := place_of(kind)):
            self._define(kind)
            return [kind.__qualname__, kind.__bases__, members]
        if is_users(sys.modules[place.module]):
            self._of(kind.__bases__)
            for name, value in members.items():
                plain = not hasattr(value, "__get__") and not name.endswith("_")
                if isinstance(value, FunctionType) or (plain and not isinstance(kind, EnumMeta)):
                    self._note(place.to(name), value)
                else:
                    self._of(value)  # for what its functions use
        return [str(place)]

    def _define(self, thing: Any) -> None:
        if thing.__module__ == "__main__":
            self.definitions[id(thing)] = thing

    def _instance(self, thing: Any) -> list[Any]:
        try:
            if (reduced := self._reducer(thing)) is NotImplemented:
                reduced = reduce_cached(thing)
            if reduced is NotImplemented:
                special = Pickler.dispatch_table.get(type(thing))
                reduced = special(thing) if special else thing.__reduce_ex__(4)
        except Exception:  # it cannot travel, but can still be compared with another process's
            return [type(thing), _ADDRESS.sub("", repr(thing))]
        if isinstance(reduced, str):
            self._of(getattr(thing, "__wrapped__", None))
            return [getattr(thing, "__module__", ""), reduced]
        return [list(each) if isinstance(each, Iterator) else each for each in reduced]


def _may_be_set(module: Any) -> bool:
    return is_users(module) or bool(installed.package_of(module))


def reduce_cached(thing: Any) -> Any:
    """Pickle would look a cached function up by name, also where no other process has it."""
    if not isinstance(thing, _CACHED) or place_of(thing):
        return NotImplemented
    return _cached, (thing.__wrapped__, thing.cache_parameters())


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
