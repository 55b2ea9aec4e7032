"""Sends an object of the caller's to a worker, with what the caller has changed in its modules.

A fresh process imports those modules, and tells which of the values that the object uses are not
the caller's. These go along, and are set in the worker.
"""

import io
import marshal
import pickle
import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from importlib import import_module
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.user_code.files import PREFIX, import_file
from cutebench.user_code.reading import Place, is_users
from cutebench.user_code.sources import is_installed
from cutebench.user_code.uses import Reducer, Uses, reduce_cached

Elsewhere = Callable[..., Any]  # calls a function with arguments, in a fresh process
_ADVICE = "Make it inside the function, or at the top of a module that the function imports."


@dataclass(frozen=True)
class Parcel:
    pickled: bytes  # `pickle.loads` opens it
    fingerprint: str


def pack(thing: Any, reducer: Reducer, elsewhere: Elsewhere) -> Parcel:
    uses = Uses(thing, reducer)
    folders = [str(Path(each).resolve()) for each in sys.path if not is_installed(Path(each))]
    places = [p for p in uses.digests if is_users(sys.modules[p.module]) or not _is_constant(p)]
    theirs = elsewhere(_digests, folders, places, reducer) if places else {}
    changed = {p: uses.state[p] for p in places if theirs.get(p) != uses.digests[p]}
    for place, value in uses.held.items():
        if changed.pop(place.to("__class__"), None):  # the caller has put it there
            changed = {place: value} | changed
    shared = {id(value): place for place, value in uses.held.items() if place not in changed}
    shared |= {
        id(value): place
        for place in places
        if place not in changed
        and len(place.path) == 1
        and _has_identity(value := uses.state[place])
    }

    def dumps(value: Any) -> bytes:
        _Packer(stream := io.BytesIO(), reducer, shared).dump(value)
        return stream.getvalue()

    def fault(value: Any) -> Exception | None:
        try:
            dumps(value)
        except Exception as error:
            return error
        return None

    # A module that sets up what cannot travel, such as a library, does that again in the worker.
    stuck = {place for place, value in changed.items() if fault(value)}
    redone = {p for p in uses.assigned if p.module in {each.module for each in stuck}}
    for place in sorted(stuck - redone):
        cause = (
            f"uses {place}, which is not what importing {place.module} gives, and cannot be "
            f"pickled ({fault(changed[place])}). {_ADVICE}"
        )
        if is_users(sys.modules[place.module]) and place.module not in uses.guessed:
            raise InputError(f"it {cause}")
        warnings.warn(f"a worker will differ if it {cause}", stacklevel=1)
    changed = {place: value for place, value in changed.items() if place not in redone | stuck}
    try:
        content = dumps((thing, changed, uses.by_text, list(uses.definitions.values())))
    except Exception as error:
        for name in (name for name, value in uses.globals.items() if fault(value)):
            raise InputError(
                f"it uses {name}, which cannot be pickled ({error}). {_ADVICE}"
            ) from error
        raise InputError(str(error).removesuffix(".") + ".") from error
    if changed:
        elsewhere(_try_opening, folders, content)
    for lookup in uses.unfollowed:
        warnings.warn(
            f"{lookup.function.__name__} gives {lookup.way} a name that cannot be told beforehand, "
            "so a worker will lack what you have defined or set under it. Choose from a dict of "
            "the things themselves.",
            stacklevel=1,
        )
    state = sorted((p, uses.digests.get(p)) for p in changed)
    return Parcel(pickle.dumps(_Call(_open, folders, content)), digest(uses.digest, repr(state)))


def left_behind(file: Path, reducer: Reducer, elsewhere: Elsewhere) -> list[Place]:
    """What the caller has changed in a file, or in the modules that importing it loads."""
    ours = {
        name: module
        for name, module in list(sys.modules.items())
        if is_users(module) and not name.startswith(PREFIX)
    }
    if not ours:
        return []
    names = elsewhere(_loaded_by, file, list(ours))
    names += [name for name, each in ours.items() if Path(str(each.__file__)) == file.absolute()]
    with suppress(InputError, RecursionError):  # this is only advice, and must not stop a study
        digests = Uses([ours[name] for name in names], reducer).digests
        places = [place for place in digests if place.module in names]
        theirs = elsewhere(_digests, [], places, reducer) if places else {}
        return sorted(place for place in theirs if theirs[place] != digests[place])
    return []


def _is_constant(place: Place) -> bool:
    """Such as np.pi, for which no process need be started."""
    package = place.module.partition(".")[0]
    return package in ("math", "sys") or str(place) in ("numpy.pi", "numpy.inf", "numpy.nan")


def _has_identity(value: Any) -> bool:
    """Pickle keeps that of functions, classes and modules by itself."""
    plain = isinstance(value, str | bytes | int | float | tuple | ModuleType | None)
    return not plain and not isinstance(value, FunctionType | type)


class _Packer(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO, reducer: Reducer, shared: dict[int, Place]) -> None:
        super().__init__(stream)
        self._reducer, self._shared = reducer, shared

    def persistent_id(self, thing: Any) -> Any:
        """What a worker's module holds too stays one object there."""
        return self._shared.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle would drop the name of its file
            return marshal.loads, (marshal.dumps(thing),)
        if (
            isinstance(thing, ModuleType)
            and type(thing) is not ModuleType
            and sys.modules.get(thing.__name__) is thing
        ):
            return import_module, (thing.__name__,)
        for reducer in (self._reducer, reduce_cached, super().reducer_override):
            if (reduced := reducer(thing)) is not NotImplemented:
                return reduced
        of_script = callable(thing) and getattr(thing, "__module__", "") == "__main__"
        if (
            of_script
            and not isinstance(thing, MethodType)
            and isinstance(thing.__reduce_ex__(4), str)
        ):
            raise pickle.PicklingError(f"a {type(thing).__name__} is found only by its name")
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, place: Place) -> Any:
        return place.value()


class _Call:
    """Unpickling it makes the call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> Any:
        return self._call


# The rest runs in other processes.

_definitions: dict[bytes, list[Any]] = {}  # those of the caller's script, for each parcel
_recalls: dict[int, Any] = {}


def _look_in(folders: Collection[str]) -> None:
    """A cluster's workers do not start with the caller's path."""
    sys.path[:0] = [each for each in folders if each not in sys.path]


def _loaded_by(file: Path, modules: list[str]) -> list[str]:
    import_file(file)
    return [name for name in modules if name in sys.modules]


def _digests(folders: list[str], places: list[Place], reducer: Reducer) -> dict[Place, str]:
    _look_in(folders)
    for module in dict.fromkeys(place.module for place in places):
        try:
            Place(module).value()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"importing {module} raised {type(error).__name__}: {error}"
            ) from error
    found, uses = {}, Uses(None, reducer)
    for place in places:
        with suppress(AttributeError):
            found[place] = uses.digest_of(place.value())
    return found


def _try_opening(folders: list[str], content: bytes) -> None:
    try:
        _open(folders, content)
    except Exception as error:
        raise InputError(
            f"it does not fit its modules as they are imported there ({type(error).__name__}: "
            f"{error}). If you have edited one, reload it."
        ) from error


def _open(folders: list[str], content: bytes) -> Any:
    _look_in(folders)
    thing, changed, by_text, definitions = _Unpacker(io.BytesIO(content)).load()
    for (function, name), value in by_text.items():
        function.__globals__[name] = value
    for place, value in changed.items():
        holder, name = Place(place.module, place.path[:-1]).value(), place.path[-1]
        if name == "__closure__":
            for cell, given in zip(holder.__closure__, value, strict=True):
                cell.cell_contents = given.cell_contents
        elif is_dataclass(holder) and not isinstance(holder, type):  # which may be frozen
            object.__setattr__(holder, name, value)
        else:
            setattr(holder, name, value)
    for stale in _definitions.get(content, ()):
        _recalls.pop(id(stale), None)
    _definitions[content] = definitions
    for number, each in enumerate(definitions):
        _recalls[id(each)] = _recall, (folders, content, number)
    ForkingPickler.reducer_override = _reduce_definition  # type: ignore[method-assign]
    return thing


def _reduce_definition(pickler: Any, thing: Any) -> Any:
    """A pool of processes would look for a script's function in a `__main__` that lacks it."""
    return _recalls.get(id(thing), NotImplemented)


def _recall(folders: list[str], content: bytes, number: int) -> Any:
    if content not in _definitions:
        _open(folders, content)
    return _definitions[content][number]
