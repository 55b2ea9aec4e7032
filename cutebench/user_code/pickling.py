"""cloudpickle, extended so that a function behaves in a worker as it does in the caller.

cloudpickle gives each function private copies of its module's globals and of its closure. Here a
function gets the worker's real module, and functions that share a variable still share it.
"""

import builtins
import ctypes
import dis
import io
import marshal
import pickle
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import lru_cache, reduce
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from cutebench.user_code.ownership import is_users, is_users_name

Reducer = Callable[[Any], Any]  # as pickle's `reducer_override`

_DYNAMIC_LOOKUPS = {"globals", "eval", "exec"}
_NOTEBOOK_NAMES = re.compile(r"In|Out|exit|quit|get_ipython|open|_+|_i*\d*|_[iod]h|__\w+__")
_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__")
_CACHED_FUNCTION: Any = type(lru_cache(len))


def _global_generator(module: str) -> Any:
    """`from numpy.random import rand` draws from it, and a worker seeds its own for each run."""
    return import_module(module).seed.__self__ if module == "random" else np.random.mtrand._rand


_GLOBAL_GENERATORS = {id(_global_generator(name)): name for name in ("random", "numpy.random")}


@lru_cache(maxsize=10_000)
def global_names(code: CodeType) -> frozenset[str]:
    steps = dis.get_instructions(code)
    own = frozenset(s.argval for s in steps if s.opname.endswith(("_GLOBAL", "LOAD_NAME")))
    return own.union(*(global_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def has_importable_name(thing: Any) -> bool:
    """Whether another process finds this function or class under its own name."""
    with suppress(Exception):
        module, path = sys.modules[thing.__module__], thing.__qualname__.split(".")
        return thing.__module__ != "__main__" and reduce(getattr, path, module) is thing
    return False


def is_loaded_module(thing: Any) -> bool:
    return issubclass(type(thing), ModuleType) and sys.modules.get(thing.__name__) is thing


def is_script(thing: Any) -> bool:
    return thing is sys.modules["__main__"]


def _looks_up_script(function: FunctionType) -> bool:
    """As `sys.modules[__name__]` and `import __main__` do."""

    def words(code: CodeType) -> set[Any]:
        parts = (words(c) if isinstance(c, CodeType) else [c] for c in code.co_consts)
        return set(code.co_names).union(*parts)

    if function.__globals__ is not vars(sys.modules["__main__"]):
        return False
    found = words(function.__code__)
    by_name = "modules" in found and not found.isdisjoint(("__name__", "__main__"))
    return by_name or "__main__" in function.__code__.co_names


def _is_library_function(function: Any) -> bool:
    """A user's wrapper may have taken the name and the place of a library's function."""
    home = getattr(function, "__globals__", {}).get("__name__")
    users = is_users_name(function.__module__) or (home in sys.modules and is_users_name(home))
    return has_importable_name(function) and not users


class ScriptGlobals(dict[str, Any]):
    """Stands for the globals of a script. In a worker it is a plain dict, which is faster."""

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class Pickler(cloudpickle.Pickler):
    def __init__(self, reducer: Reducer, unimportable: Collection[str] = ()) -> None:
        self.stream = io.BytesIO()
        super().__init__(self.stream)
        self.references: dict[int, Any] = {}  # by id, where a worker has the object already
        self.script_definitions: dict[int, Any] = {}  # functions and classes
        self.variables: dict[str, Any] = {}  # globals and closures that are sent, by name
        self._reducer, self._unimportable = reducer, unimportable
        self._namespaces: dict[int, ScriptGlobals] = {}

    def persistent_id(self, thing: Any) -> Any:
        return self.references.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)  # `isinstance` would evaluate a lazy proxy
        of_script = callable(thing) and getattr(thing, "__module__", None) == "__main__"
        if of_script and issubclass(kind, FunctionType | type | _CACHED_FUNCTION):
            self.script_definitions[id(thing)] = thing
        if kind is CodeType:  # cloudpickle would drop the name of its file
            return marshal.loads, (marshal.dumps(thing),)
        if kind is CellType:
            return _new_cell, (), cell_contents(thing) or None, None, None, _fill_cell
        if kind is FunctionType:
            return NotImplemented if _is_library_function(thing) else self._reduce_function(thing)
        if kind is _CACHED_FUNCTION and not _is_library_function(thing):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if is_script(thing):
            names = sorted(self._picklable_names(space := vars(thing)))
            used = {name: space[name] for name in names}
            return _new_script, (self._namespace_for(space),), used
        if is_loaded_module(thing):
            return import_module, (thing.__name__,)
        if (generator := _GLOBAL_GENERATORS.get(id(thing))) is not None:
            return _global_generator, (generator,)
        if kind is WeakKeyDictionary:  # such as the cache of `functools.singledispatch`
            return WeakKeyDictionary, (dict(thing),)
        if issubclass(kind, ctypes.CDLL):
            raise pickle.PicklingError("a shared library belongs to the process that loaded it")
        if (reduced := self._reducer(thing)) is not NotImplemented:
            return reduced
        instance = of_script and not issubclass(kind, type) and kind not in self.dispatch_table
        if instance and isinstance(thing.__reduce_ex__(4), str):
            raise pickle.PicklingError(f"a {kind.__name__} is found only by its name")
        return super().reducer_override(thing)

    def _reduce_function(self, function: FunctionType) -> Any:
        space, names = function.__globals__, set(global_names(function.__code__))
        annotations = _annotations(function)
        for text in (each for each in annotations.values() if isinstance(each, str)):
            words = re.findall(r"\w+", text)
            names.update(w for w in words if isinstance(space.get(w), type | ModuleType))
        home: Any = sys.modules.get(space.get("__name__", ""))
        importable = getattr(home, "__dict__", None) is space and space["__name__"] not in (
            "__main__",
            *self._unimportable,
        )
        is_local = "<" in function.__qualname__
        only_builtins = names <= vars(builtins).keys() - space.keys() - _DYNAMIC_LOOKUPS
        used = {}
        if not importable or (is_users(home) and is_local and only_builtins):
            home = self._namespace_for(space)
            if names & _DYNAMIC_LOOKUPS:
                names.update(self._picklable_names(space))
            used = {name: space[name] for name in sorted(names & space.keys())}
            self.variables |= used
            if _looks_up_script(function):
                used["__script__"] = sys.modules["__main__"]
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            self.variables[name] = cell
        attributes = {name: getattr(function, name) for name in _ATTRIBUTES}
        attributes |= {"__annotations__": annotations, "__doc__": function.__doc__}
        arguments = function.__code__, home, function.__closure__
        return _new_function, arguments, (used, attributes | vars(function)), None, None, _fill

    def _namespace_for(self, space: dict[str, Any]) -> ScriptGlobals:
        identity = {k: v for k, v in space.items() if k in ("__name__", "__package__", "__file__")}
        return self._namespaces.setdefault(id(space), ScriptGlobals(identity))

    def _picklable_names(self, space: dict[str, Any]) -> Iterator[str]:
        """`globals()` and `eval` can read any name. A notebook's own names are left out."""
        for name, value in list(space.items()):
            if not _NOTEBOOK_NAMES.fullmatch(name):
                trial = _TrialPickler(self._reducer, self._unimportable)
                trial.references = self.references
                if not trial.failure(value):
                    yield name

    def failure(self, value: Any) -> Exception | None:
        try:
            self.dump(value)
        except Exception as error:
            return error
        return None


class _TrialPickler(Pickler):
    def _picklable_names(self, space: dict[str, Any]) -> Iterator[str]:
        return iter(())


def _annotations(function: FunctionType) -> dict[str, Any]:
    """From Python 3.14 they are evaluated late, and may name what only a type checker imports."""
    with suppress(Exception):
        return function.__annotations__
    library = import_module("annotationlib")
    values = library.get_annotations(function, format=library.Format.FORWARDREF)
    texts = library.get_annotations(function, format=library.Format.STRING)
    return {name: each if isinstance(each, type) else texts[name] for name, each in values.items()}


def cell_contents(cell: CellType) -> list[Any]:
    try:
        return [cell.cell_contents]
    except ValueError:  # the variable has no value yet
        return []


def _new_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: list[Any]) -> None:
    (cell.cell_contents,) = contents


def _new_function(code: CodeType, home: Any, closure: Any) -> FunctionType:
    space = home if isinstance(home, dict) else vars(home)
    space.setdefault("__builtins__", builtins)
    return FunctionType(code, space, closure=closure)


def _fill(function: FunctionType, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    function.__globals__.update(state[0])
    for name, value in state[1].items():
        setattr(function, name, value)


class _Script:
    """It is not a module, since a module's `__dict__` cannot be replaced."""


def _new_script(space: dict[str, Any]) -> Any:
    """Makes the script's globals a worker's `__main__`. Process pools still find its own spec."""
    script: Any = _Script()
    script.__dict__ = space
    script.__spec__ = sys.modules["__main__"].__spec__
    sys.modules["__main__"] = script
    return script


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
