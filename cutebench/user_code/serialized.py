"""Sends a function or a problem of the caller's to a worker, with the state of its modules.

The worker imports the modules, which gives it their locks, files and shared libraries. Every value
that is different in the caller is then sent by value, and set in the worker's module.
"""

import io
import pickle
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.reduction import ForkingPickler
from types import ModuleType
from typing import Any

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.user_code import changes
from cutebench.user_code.changes import Remote, Snapshot
from cutebench.user_code.fingerprint import Fingerprinter
from cutebench.user_code.module_state import Location, global_statements, is_setting
from cutebench.user_code.ownership import installed_package, is_users
from cutebench.user_code.pickling import Pickler, Reducer

_ADVICE = "Make it inside the function, or at the top of a module that the function imports."
_WITHOUT_IDENTITY = str | bytes | int | float | tuple | ModuleType | None


@dataclass(frozen=True)
class SerializedCallable:
    pickled: bytes  # for `pickle.loads`
    fingerprint: str


def serialize(thing: Any, reducer: Reducer, remote: Remote) -> SerializedCallable:
    """`remote` must be a process that has not loaded any of the caller's state."""
    snapshot, folders = Snapshot(reducer), changes.search_path()
    snapshot.add_reachable(start := snapshot.fingerprint(thing))
    values, digests = snapshot.values, snapshot.digests()
    request = folders, snapshot.modules, list(values), reducer
    imported: dict[Location, str] = {}
    unimportable: set[str] = set()
    if values:
        imported, unimportable = remote(changes.digests_on_import, *request)
    differing = set(snapshot.differences(imported))
    # An object that differs as a whole takes its attributes along.
    changed = [
        at
        for at in values
        if at in differing and at.parent not in differing and at.module not in unimportable
    ]
    unchanged = [at for at in values if imported.get(at) == digests[at]]

    # What differs on every import, such as a time or a process id, would prevent all resuming.
    if unnamed := {at for at in changed if at in imported and at.name not in snapshot.words}:
        again = remote(changes.digests_on_another_import, *request)
        changed = [at for at in changed if at not in unnamed or again.get(at) == imported[at]]

    def new_pickler() -> Pickler:
        pickler = Pickler(reducer, unimportable)
        pickler.references = references
        return pickler

    references = {
        id(values[at]): at
        for at in unchanged
        if not issubclass(type(values[at]), _WITHOUT_IDENTITY)
        and (_is_users(at) or (len(at.path) == 1 and installed_package(at.module)))
    }
    used = snapshot.used_by(start).words
    sent, removed = _sendable(changed, values, used, lambda value: new_pickler().failure(value))
    removed += [at for at in imported if at not in values and _is_users(at)]

    pickler = new_pickler()
    if error := pickler.failure((thing, sent, removed)):
        for name, value in reversed(pickler.variables.items()):
            if new_pickler().failure(value):
                raise InputError(f"it uses {name}, which cannot be pickled ({error}). {_ADVICE}")
        raise InputError(str(error).removesuffix(".") + ".") from error
    pickler.dump(list(pickler.script_definitions.values()))
    payload = _Payload(
        tuple(folders),
        tuple(name for name in snapshot.modules if name not in unimportable),
        pickler.stream.getvalue(),
    )
    if sent or unimportable:
        remote(_check_loading, payload)
    state = sorted((at, digests[at]) for at in unchanged if _is_users(at))
    copied = {id(each) for at, each in values.items() if at in sent or at not in imported}
    fingerprinter = Fingerprinter(new_pickler(), copied)
    whole = fingerprinter((thing, sorted(sent.items())))
    fingerprint = digest(whole.digest, repr((state, sorted(removed))))
    return SerializedCallable(pickle.dumps(_Call(_load, payload)), fingerprint)


def _is_users(location: Location) -> bool:
    return is_users(sys.modules.get(location.module))


def _sendable(
    changed: list[Location],
    values: dict[Location, Any],
    used: set[str],
    failure: Callable[[Any], Exception | None],
) -> tuple[dict[Location, Any], list[Location]]:
    """The changed values to send, and those to delete so that a worker cannot use an old value."""
    errors: dict[Location, object] = {}
    for at in changed:
        public_object = not at.name.startswith("_") and bool(
            installed_package(type(values[at]).__module__)
        )
        setting = len(at.path) > 1 or is_setting(at.name, values[at]) or public_object
        if _is_users(at) or at.name in used or setting:
            errors[at] = failure(values[at])
        else:
            errors[at] = "it is the package's own"
    unsent = {at for at in changed if errors[at]}
    # A function that loads a library on first use does so again, so its flags must stay unset too.
    left_to_worker: set[Location] = set()
    for module in {at.module for at in unsent}:
        for function, variables in global_statements(module):
            if variables & unsent and (function in used or installed_package(module)):
                left_to_worker |= variables
    removed = sorted(at for at in unsent - left_to_worker if _is_users(at))
    for at in removed:
        cause = f"is not what importing {at.module} gives, and cannot be pickled ({errors[at]})."
        if at.name in used:
            raise InputError(f"it uses {at}, which {cause} {_ADVICE}")
        warnings.warn(f"workers will lack {at}, which {cause}", stacklevel=1)
    return {at: values[at] for at in changed if at not in unsent | left_to_worker}, removed


@dataclass(frozen=True)
class _Payload:
    folders: tuple[str, ...]
    modules: tuple[str, ...]
    content: bytes


class _Call:
    """Unpickling it makes the call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> Any:
        return self._call


# The rest runs in workers, and in the process pools that they start.

_definitions: dict[_Payload, list[Any]] = {}  # the functions and classes of the caller's script
_reductions: dict[int, Any] = {}  # by their ids


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, location: Location) -> Any:
        return location.get()


def _load(payload: _Payload) -> Any:
    changes.extend_search_path(payload.folders)
    for module in payload.modules:
        import_module(module)
    unpickler = _Unpickler(io.BytesIO(payload.content))
    (thing, sent, removed), definitions = unpickler.load(), unpickler.load()
    for location, value in sent.items():
        location.set(value)
    for location in removed:
        location.delete()
    for each in _definitions.get(payload, ()):
        _reductions.pop(id(each), None)
    _definitions[payload] = definitions
    for number, each in enumerate(definitions):
        _reductions[id(each)] = _definition, (payload, number)
    ForkingPickler.reducer_override = _reduce_definition  # type: ignore[method-assign]
    return thing


def _check_loading(payload: _Payload) -> None:
    try:
        _load(payload)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"loading it there raised {type(error).__name__}: {error}. If you have edited one of "
            "its modules, reload that."
        ) from error


def _reduce_definition(pickler: Any, thing: Any) -> Any:
    """A process pool would look for a script's function in a `__main__` that lacks it."""
    return _reductions.get(id(thing), NotImplemented)


def _definition(payload: _Payload, number: int) -> Any:
    if payload not in _definitions:
        _load(payload)
    return _definitions[payload][number]
