"""The code that users' methods and problems bring into a process, with a digest of each part.

A part is a whole top-level package, a lone module, or a shared library. Python's own library and
the libraries whose versions are recorded are left out.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

from cutebench.digests import digest
from cutebench.user_code.ownership import is_installed, is_known_library, site_folders, within_site

CODE = (".py", ".so", ".pyd", ".dylib", ".dll", ".jl")
CHANGED = "changed while in use"  # in place of a digest, so that it matches none
MISSING = "missing"  # for a name that could not be imported
_INSTALLED = "site-packages/"
_IMPORTERS = (
    "importlib",
    "_frozen_importlib",
    "cutebench.user_code.imports",
    "cutebench.user_code.packages",
)


class Sources:
    """Digests of the parts that are loaded from now on, under the keys `name=path`."""

    def __init__(self) -> None:
        self._started = time.time()
        self._code_size = _code_size()
        self._modules, self._libraries = set(sys.modules), set(_mapped_libraries())
        self._keys: dict[Path, str] = {}
        self._found: dict[str, str] = {}
        self._requested: dict[str, str] = {}  # top-level names, and the file that asked for each
        self._program = 0  # the process that was last added
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """Finds nothing. It notes each name, since an import that fails leaves no module."""
        frame = sys._getframe(1)
        while frame.f_back and str(frame.f_globals.get("__name__")).startswith(_IMPORTERS):
            frame = frame.f_back
        if path is None:
            self._requested.setdefault(name, frame.f_code.co_filename)

    def found(self, folder: str) -> dict[str, str]:
        """Paths are relative to `folder`."""
        for name in sorted(sys.modules.keys() - self._modules):
            self._modules.add(name)
            with suppress(Exception):  # sys.modules may hold anything
                self._add(name.partition(".")[0], vars(sys.modules[name])["__file__"], folder)
        for name, importer in list(self._requested.items()):
            if name not in sys.modules and not is_known_library(Path(importer).resolve()):
                self._add_failed(name, folder)
        self._requested.clear()
        before, self._code_size = self._code_size, _code_size()
        if not before or before != self._code_size:  # listing them takes longer than a small run
            for library in sorted(set(_mapped_libraries()) - self._libraries):
                self._libraries.add(library)
                self._add("", library, folder)
        return {
            key: state
            for key, state in self._found.items()
            if state != MISSING or key.removesuffix("=") not in sys.modules
        }

    def add_program(self, pid: int, files: Sequence[str], folder: str) -> None:
        """The files and folders that a child process names, or else the code that it runs."""
        if pid != self._program:
            self._program = pid
            for file in files or sorted(_mapped_by_family(pid)):
                with suppress(OSError):
                    self._add("", file, folder)

    def _add_failed(self, name: str, folder: str) -> None:
        with suppress(ImportError, ValueError, OSError):
            if not (spec := find_spec(name)):
                self._found[f"{name}="] = MISSING
            elif spec.origin and not is_installed(Path(spec.origin)):
                self._add(name, spec.origin, folder)

    def _add(self, name: str, file: str, folder: str) -> None:
        path = Path(file).resolve()
        if is_known_library(path) and not path.is_dir():
            return
        root = next(filter(path.is_relative_to, self._keys), None)
        files = [path]
        if root is None:
            # A file that was run by its path has no name to be found by, and is in no package.
            name = "" if name == "cutebench" else name
            root = _root(path, name) if name else path
            self._keys[root], files = f"{name}={_place(root, folder)}", _files(root)
            self._found[self._keys[root]] = _digest(root)
        if any(self._started < each.stat().st_mtime < time.time() for each in files):
            self._found[self._keys[root]] = CHANGED


def is_current(sources: Mapping[str, str], known: Mapping[str, str]) -> bool:
    """Whether each part is as it was, and is still the one that its name would import.

    `known` has the present states of those that are not code.
    """
    return all((known.get(key) or _state(key)) == value for key, value in sources.items())


@cache
def _state(key: str) -> str | None:
    name, _, place = key.partition("=")
    if not place:
        return None if name in sys.modules or find_spec(name) else MISSING
    root = Path(place).resolve()
    if place.startswith(_INSTALLED):
        candidates = (folder / place.removeprefix(_INSTALLED) for folder in site_folders())
        root = next(filter(Path.exists, candidates), root).resolve()
    with suppress(ImportError, ValueError, AttributeError):
        origin = find_spec(name).origin  # type: ignore[union-attr]
        if origin and not Path(origin).resolve().is_relative_to(root):
            return None
    return _digest(root) if root.exists() else None


def _root(path: Path, name: str) -> Path:
    """The folder of the top-level package, or the file itself."""
    packages = [each for each in path.parents if each.name == name]
    return next((each for each in packages if (each / "__init__.py").is_file()), path)


def _place(root: Path, folder: str) -> str:
    """No absolute path, since results files get published."""
    if inside := within_site(root):
        return _INSTALLED + inside.as_posix()
    try:
        return Path(os.path.relpath(root, folder)).as_posix()
    except ValueError:  # on Windows, another drive
        return root.as_posix()


def _files(root: Path) -> list[Path]:
    inside = (each for each in root.rglob("*") if set(each.suffixes) & set(CODE))
    return [root] if root.is_file() else sorted(each for each in inside if each.is_file())


def _digest(root: Path) -> str:
    def of(path: Path) -> bytes:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()

    return digest(*map(of, _files(root)))


def _code_size() -> int:
    """Of the shared libraries together, or 0 where the system does not say."""
    with suppress(OSError, IndexError, ValueError):
        return int(Path("/proc/self/status").read_bytes().partition(b"VmLib:")[2].split()[0])
    return 0


def _mapped_by_family(pid: int) -> set[str]:
    """By the process and its descendants, since it may be a script that starts the solver."""
    family = [pid]
    with suppress(psutil.Error):
        family += [each.pid for each in psutil.Process(pid).children(recursive=True)]
    return {file for each in family for file in _mapped_libraries(each)}


def _mapped_libraries(pid: int | str = "self") -> Iterator[str]:
    """Those that ctypes loads, or an extension links to, are in no module. Linux lists them."""
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/maps").read_text(errors="replace").splitlines():
            fields = line.split(maxsplit=5)
            if len(fields) == 6 and "x" in fields[1] and fields[5].startswith("/"):
                yield fields[5]
