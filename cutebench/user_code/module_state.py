"""The values in a module that its caller may have changed, each with its location."""

import ast
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from cutebench.user_code.ownership import installed_package, is_users, is_users_name
from cutebench.user_code.pickling import has_importable_name

# Python keeps these for itself. They differ with a file's place, or with what has been inspected.
_BOOKKEEPING = {"_abc_impl"} | {
    f"__{name}__"
    for name in (
        *("builtins", "cached", "file", "loader", "name", "package", "path", "spec", "doc"),
        *("warningregistry", "dict", "weakref", "firstlineno", "slotnames", "annotations"),
        *("annotate", "annotate_func", "annotations_cache", "conditional_annotations"),
    )
}
_SCALAR = bool | int | float | complex | str | np.generic | None


class Location(NamedTuple):
    """A module, and the attributes that lead from it to a value."""

    module: str
    path: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ".".join((self.module, *self.path))

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def parent(self) -> "Location":
        return Location(self.module, self.path[:-1])

    def child(self, name: str) -> "Location":
        return Location(self.module, (*self.path, name))

    def get(self) -> Any:
        value: Any = import_module(self.module)
        for name in self.path:
            own = getattr(value, "__dict__", {})  # `getattr` would unwrap a static method
            value = own[name] if name in own else getattr(value, name)
        return value

    def set(self, value: Any) -> None:
        holder = self.parent.get()
        may_be_frozen = is_dataclass(holder) and not isinstance(holder, type)
        (object.__setattr__ if may_be_frozen else setattr)(holder, self.name, value)

    def delete(self) -> None:
        with suppress(AttributeError):
            delattr(self.parent.get(), self.name)


def members(holder: Any) -> dict[str, Any]:
    return {name: each for name, each in list(vars(holder).items()) if name not in _BOOKKEEPING}


def state_of(name: str) -> dict[Location, Any]:
    """Every value of a loaded module, and the attributes of the classes that it defines.

    An installed package also gives the settings of its objects, such as `mpmath.mp.dps`.
    """
    with warnings.catch_warnings(action="ignore"):  # a property may be deprecated
        return dict(_state(Location(name), sys.modules[name], is_users(sys.modules[name])))


def _state(location: Location, holder: Any, whole: bool) -> Iterator[tuple[Location, Any]]:
    package = installed_package(location.module)
    for name, value in members(holder).items():
        here, kind = location.child(name), type(value)
        if whole or not location.path or is_setting(name, value):
            yield here, value
        if issubclass(kind, type):
            defined_here = f"{value.__module__}.{value.__qualname__}" == str(here)
            if defined_here and (whole or package) and has_importable_name(value):
                yield from _state(here, value, whole)
        elif package and not location.path and installed_package(kind.__module__) == package:
            yield from ((here.child(key), each) for key, each in _object_settings(value).items())
    if whole and location.path:
        yield location.child("__bases__"), holder.__bases__


def _object_settings(thing: Any) -> dict[str, Any]:
    """Its private attributes count only if it holds nothing but plain data."""
    found: dict[str, Any] = {}
    with suppress(Exception):
        found = {} if isinstance(thing, ModuleType) else dict(vars(thing))
    if found and _is_plain(found):
        found = {name: each for name, each in found.items() if is_setting(name.strip("_"), each)}
    else:
        found = {name: each for name, each in found.items() if is_setting(name, each)}
    for name, member in inspect.getmembers_static(type(thing)):
        if inspect.ismemberdescriptor(member) or (isinstance(member, property) and member.fset):
            with suppress(Exception):
                if is_setting(name, value := getattr(thing, name)):
                    found[name] = value
    return found


def is_setting(name: str, value: Any) -> bool:
    """Only these are sent from an installed package, whose caches and handles are its own."""
    public = not name.startswith("_") and "cache" not in name.lower()
    return is_users_object(value) or (public and _is_plain(value))


def is_users_object(value: Any) -> bool:
    name = value.__globals__.get("__name__") if type(value) is FunctionType else None
    name = name or (value if issubclass(type(value), type) else type(value)).__module__
    return isinstance(name, str) and name in sys.modules and is_users_name(name)


def _is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) is dict and all(isinstance(key, str) for key in value):
        value = list(value.values())
    if type(value) in (tuple, list):
        return depth > 0 and all(_is_plain(each, depth - 1) for each in value)
    return issubclass(type(value), _SCALAR) or type(value) is np.ndarray or is_users_object(value)


def global_statements(module: str) -> Iterator[tuple[str, set[Location]]]:
    """Each function's name in a module's source, with the variables that it declares `global`."""
    with suppress(OSError, SyntaxError, ValueError):
        tree = ast.parse(Path(sys.modules[module].__file__ or "").read_bytes())
        for function in (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef)):
            statements = (each for each in ast.walk(function) if isinstance(each, ast.Global))
            yield function.name, {Location(module, (n,)) for s in statements for n in s.names}
