"""What a caller may have set in an installed package, and the objects that such a package holds.

A package's caches and handles differ from process to process, so only plain settings are compared.
"""

import dis
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cutebench.user_code.reading import (
    Place,
    is_users,
    is_users_name,
    module_of,
    nested,
    operands,
    place_of,
)
from cutebench.user_code.sources import is_accounted_for

_PLAIN = bool | int | float | complex | str | np.generic | None
_WRAPPERS = {
    MethodType: ("__func__", "__self__"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget",),
}
_STORE = dis.opmap["STORE_GLOBAL"]


def package_of(thing: Any) -> str:
    """The installed package that it is from, other than Python's and cutebench's libraries."""
    name = None
    with suppress(Exception):
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return _package(name) if isinstance(name, str) and name in sys.modules else ""


@cache
def _package(name: str) -> str:
    file = getattr(sys.modules[name], "__file__", None)
    if not isinstance(file, str) or name == "__main__" or is_users(sys.modules[name]):
        return ""
    return "" if is_accounted_for(Path(file).resolve()) else name.partition(".")[0]


def holder_of(thing: Any) -> Place | None:
    """Where its package holds this very object, as mpmath does `mp`."""
    if package := package_of(thing):
        for module in sorted(n for n in list(sys.modules) if n.partition(".")[0] == package):
            for name, value in list(getattr(sys.modules[module], "__dict__", {}).items()):
                if value is thing:
                    return Place(module, (name,))
    return None


def is_patch(value: Any) -> bool:
    """Whether it is a function of the user's, which no package holds by itself."""
    name = value.__globals__.get("__name__") if isinstance(value, FunctionType) else None
    return name in sys.modules and is_users_name(name)


def is_setting(name: str, value: Any) -> bool:
    return not name.startswith("_") and "cache" not in name.lower() and _is_plain(value)


def _is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) is dict and all(isinstance(key, str) for key in value):
        value = list(value.values())
    if type(value) in (tuple, list):
        return depth > 0 and all(_is_plain(each, depth - 1) for each in value)
    return isinstance(value, _PLAIN) or type(value) is np.ndarray or is_patch(value)


def settings_of(place: Place, thing: Any, private: bool = False) -> Iterator[tuple[Place, Any]]:
    """Of an object that a package holds. Private ones count only if it has nothing but data."""
    if inspect.isroutine(thing) or isinstance(thing, type):
        return
    held = dict(getattr(thing, "__dict__", {}))
    private = private and _is_plain(held)
    for name, member in inspect.getmembers_static(type(thing)):
        if inspect.ismemberdescriptor(member) or (isinstance(member, property) and member.fset):
            with suppress(Exception):
                held[name] = getattr(thing, name)
    for name, value in held.items():
        if is_setting(name.lstrip("_") if private and not name.endswith("__") else name, value):
            yield place.to(name), value


class Reach:
    """The settings that packages' code may read. It goes by names alone, which is quick."""

    def __init__(self) -> None:
        self._settings: dict[Place, Any] = {}
        self._assigned: set[Place] = set()  # by that code, as a counter or a flag is
        self._seen: dict[int, Any] = {}

    def settings(self) -> dict[Place, Any]:
        return {p: each for p, each in self._settings.items() if p not in self._assigned}

    def follow(self, start: Any) -> None:
        waiting = [start]
        while waiting:
            thing = waiting.pop()
            if id(thing) not in self._seen and (package := package_of(thing)):
                self._seen[id(thing)] = thing
                waiting += [each for each in self._parts(thing) if package_of(each) == package]
                self._add_objects(sys.modules[package])

    def _add_objects(self, top: ModuleType) -> None:
        """Those at a package's top, such as a context, may bear on anything in it."""
        if id(vars(top)) not in self._seen:
            self._seen[id(vars(top))] = top
            for name, value in list(vars(top).items()):
                if not name.startswith("_") and package_of(type(value)) == top.__name__:
                    self._settings.update(settings_of(Place(top.__name__, (name,)), value))

    def _parts(self, thing: Any) -> Iterator[Any]:
        kind = type(thing)  # `isinstance` would wake a lazy proxy
        if issubclass(kind, ModuleType):
            yield from self._read(thing, set(vars(thing)), set())
        elif kind is FunctionType and (home := module_of(thing.__globals__)):
            codes = list(nested(thing.__code__))
            if any(_STORE in code.co_code[::2] for code in codes):
                stored = operands(thing, "STORE_GLOBAL")
                self._assigned.update(Place(home.__name__, (name,)) for name in stored)
            yield from self._read(home, {name for code in codes for name in code.co_names}, set())
        elif issubclass(kind, type):
            members = dict(vars(thing))
            if place := place_of(thing):
                self._settings |= {place.to(n): v for n, v in members.items() if is_setting(n, v)}
            yield from thing.__bases__
            for each in members.values():
                yield from self._parts(each) if type(each) in _WRAPPERS else [each]
        elif kind in _WRAPPERS:
            yield from (getattr(thing, name) for name in _WRAPPERS[kind])
        else:
            yield kind
        yield inspect.getattr_static(thing, "__wrapped__", None)

    def _read(self, module: ModuleType, names: set[str], met: set[int]) -> Iterator[Any]:
        met.add(id(module))
        for name in sorted(names & vars(module).keys()):
            value = vars(module)[name]
            if not issubclass(type(value), ModuleType):
                if is_setting(name, value):
                    self._settings[Place(module.__name__, (name,))] = value
                yield value
            elif id(value) not in met and package_of(value) == package_of(module):
                yield from self._read(value, names, met)
