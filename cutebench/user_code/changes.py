"""Finds what the caller has changed in its modules, by comparing them with a fresh import."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cutebench.user_code import files
from cutebench.user_code.fingerprint import Fingerprint, Fingerprinter
from cutebench.user_code.imports import distrust_bytecode
from cutebench.user_code.module_state import Location, is_setting, is_users_object, state_of
from cutebench.user_code.ownership import installed_package, is_installed, is_users
from cutebench.user_code.pickling import Pickler, Reducer

Remote = Callable[..., Any]  # calls a function with arguments, in a process of its own

_ANY_NAME = ("getattr", "globals", "vars", "eval", "exec")  # code with these may read any value
_DYNAMIC_IMPORTS = {"import_module", "__import__", "modules"}


class Snapshot:
    """The state of every loaded module that an object can reach, each value with a fingerprint."""

    def __init__(self, reducer: Reducer) -> None:
        self.values: dict[Location, Any] = {}
        self.fingerprints: dict[Location, Fingerprint] = {}
        self.modules: list[str] = []
        self._own: list[Location] = []  # where the user's own values are
        self.words: set[str] = set()
        self.fingerprint = Fingerprinter(Pickler(reducer))

    def add_reachable(self, start: Fingerprint) -> None:
        """Installed packages count only if used, since their own state may change at any time."""
        referenced, self.words = set(start.modules), set(start.words)
        while True:
            own = {n for n in _reachable(referenced, self.words) if is_users(sys.modules[n])}
            used = self.used_by(start, _ANY_NAME)
            others = {
                n for n in _reachable(used.modules, used.words) if not is_users(sys.modules[n])
            }
            if not (new := sorted((own | others).difference(self.modules))):
                break
            for module in new:
                for each in self.add(module):
                    referenced |= each.modules
                    self.words |= each.words
        for module in self.modules:
            if not is_users(sys.modules[module]) and not installed_package(module):
                self._add_library_settings(module)

    def add(self, module: str) -> list[Fingerprint]:
        """Gives the fingerprints of the values that are the user's own."""
        self.modules.append(module)
        whole, own = is_users(sys.modules[module]), []
        state = state_of(module) if whole or installed_package(module) else {}
        for location, value in state.items():
            if whole and type(value) is object:
                self.fingerprint.sentinels.setdefault(id(value), location)
        for location, value in state.items():
            compared = whole or len(location.path) > 1 or is_setting(location.name, value)
            self.values[location] = value
            self.fingerprints[location] = self.fingerprint(value if compared else str(type(value)))
            if whole or is_users_object(value):
                own.append(self.fingerprints[location])
                self._own.append(location)
        return own

    def _add_library_settings(self, module: str) -> None:
        """In NumPy and the like: the numbers and the user's functions that the code names."""
        for name, value in list(vars(sys.modules[module]).items()):
            named = name in self.words and module not in ("math", "sys")
            constant = module == "numpy" and name in ("pi", "e", "inf", "nan")
            number = type(value) in (bool, int, float) and not constant
            if named and (number or is_users_object(value)):
                self.values[Location(module, (name,))] = value
                self.fingerprints[Location(module, (name,))] = self.fingerprint(value)

    def digests(self) -> dict[Location, str]:
        return {location: each.digest for location, each in self.fingerprints.items()}

    def differences(self, imported: dict[Location, str]) -> list[Location]:
        return [at for at, each in self.digests().items() if imported.get(at) != each]

    def used_by(self, start: Fingerprint, dynamic: Collection[str] = ()) -> Fingerprint:
        """The modules and words of the object, of the user's values that these name, and so on."""
        modules, words = set(start.modules), set(start.words)
        waiting = {at: self.fingerprints[at] for at in self._own}

        def is_used(at: Location) -> bool:
            by_package = not is_users(sys.modules[at.module])
            return by_package or not words.isdisjoint(
                (at.name, ".".join(at.path[:-1]) or at.name, *dynamic)
            )

        while named := [waiting.pop(at) for at in list(waiting) if is_used(at)]:
            modules.update(*(each.modules for each in named))
            words.update(*(each.words for each in named))
        return Fingerprint(start.digest, modules, words)


def _reachable(referenced: set[str], words: set[str]) -> set[str]:
    """The loaded modules that are referred to or named. An installed package counts whole."""
    loaded = [name for name, each in list(sys.modules.items()) if hasattr(each, "__dict__")]
    found = {name for name in loaded if name in referenced}
    for name in loaded:
        top, *rest = name.split(".")
        spelt = words.issuperset(rest) and (top in referenced or top in words)
        hinted = spelt or words & {name, name.rpartition(".")[2], *_DYNAMIC_IMPORTS}
        if (
            (spelt and top in referenced)
            or (hinted and is_users(sys.modules[name]))
            or (name in words and installed_package(name))
        ):
            found.add(name)
    packages = set(map(installed_package, found)) - {""}
    found.update(name for name in loaded if name.partition(".")[0] in packages)
    return {name for name in found if name.rpartition(".")[2] not in ("__main__", "__mp_main__")}


def search_path() -> list[str]:
    """The caller's own folders, which a cluster's workers do not start with."""
    return [str(Path(each).resolve()) for each in sys.path if not is_installed(Path(each))]


def extend_search_path(folders: Iterable[str]) -> None:
    sys.path[:0] = [each for each in folders if each not in sys.path]


def digests_on_import(
    folders: list[str], modules: list[str], wanted: Collection[Location], reducer: Reducer
) -> tuple[dict[Location, str], set[str]]:
    """In a fresh process: the digests of the modules' values, and the modules that fail there."""
    extend_search_path(folders)
    distrust_bytecode()
    snapshot, failed = Snapshot(reducer), set()
    for module in modules:
        try:
            import_module(module)
        except (Exception, SystemExit):
            failed.add(module)
    for module in (each for each in modules if each not in failed):
        snapshot.add(module)
    for location in (at for at in wanted if at not in snapshot.values and at.module not in failed):
        with suppress(AttributeError):
            snapshot.fingerprints[location] = snapshot.fingerprint(location.get())
    return snapshot.digests(), failed


def digests_on_another_import(*arguments: Any) -> dict[Location, str]:
    """The same digests from a new interpreter, whose sets have another order."""
    code = (
        "import pathlib, pickle, sys; file = pathlib.Path(sys.argv[1]);"
        "function, arguments = pickle.loads(file.read_bytes());"
        "file.write_bytes(pickle.dumps(function(*arguments)[0]))"
    )
    variables = {"PYTHONHASHSEED": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    with TemporaryDirectory() as folder:
        file = Path(folder, "digests")
        file.write_bytes(pickle.dumps((digests_on_import, arguments)))
        command = [sys.executable, "-P", "-c", code, str(file)]
        subprocess.run(command, env=os.environ | variables, stdin=subprocess.DEVNULL, check=True)
        return pickle.loads(file.read_bytes())


def changed_since_import(source: str, reducer: Reducer, remote: Remote) -> list[Location]:
    """What the caller has changed in a file or module, or in those that importing it loads."""
    ours = [n for n, m in list(sys.modules.items()) if is_users(m) and files.PREFIX not in n]
    snapshot, path = Snapshot(reducer), Path(source).absolute()
    for name in remote(_loaded_by, source, ours) if ours else ():
        snapshot.add(name)
    for name in (each for each in ours if Path(str(sys.modules[each].__file__)) == path):
        snapshot.add(name)
    if not snapshot.values:
        return []
    request: Any = search_path(), snapshot.modules, [], reducer
    imported = remote(digests_on_import, *request)[0]
    changed = [at for at in snapshot.differences(imported) if at in imported]
    again = remote(digests_on_another_import, *request) if changed else {}
    return sorted(at for at in changed if again.get(at) == imported[at])


def _loaded_by(source: str, modules: list[str]) -> list[str]:
    files.import_source(source)
    return [name for name in modules if name in sys.modules]
