"""Which installed packages a method imports, whatever else the process has loaded."""

import ast
import builtins
import importlib
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from cutebench.user_code.files import PREFIX
from cutebench.user_code.ownership import is_users, is_users_name
from cutebench.user_code.pickling import cell_contents, global_names, has_importable_name

_SHIPPED = "cutebench.methods."
_watchers: list[Callable[[str], None]] = []
_originals: list[Any] = []
_lock = threading.Lock()


def needed(thing: Any, seen: set[int] | None = None) -> set[str]:
    """The modules that define a method. For a script's function, those that it refers to."""
    seen = set() if seen is None else seen
    if id(thing) in seen:
        return set()
    seen.add(id(thing))
    found, parts = set(), []
    if isinstance(thing, ModuleType):
        found.add(thing.__name__)
    elif has_importable_name(thing):
        found.add(thing.__module__)
    elif isinstance(thing, FunctionType):
        parts = [value for cell in thing.__closure__ or () for value in cell_contents(cell)]
        parts += [
            *(thing.__defaults__ or ()),
            *map(thing.__globals__.get, global_names(thing.__code__)),
        ]
        for module in [each for each in parts if isinstance(each, ModuleType)]:
            parts += map(vars(module).get, thing.__code__.co_names)
    elif isinstance(thing, partial):
        parts = [thing.func, *thing.args, *thing.keywords.values()]
    elif isinstance(thing, type):
        parts = [*thing.__bases__, *vars(thing).values()]
    else:
        held = getattr(thing, "__dict__", {}) if callable(thing) else {}
        bound = [getattr(thing, name, None) for name in ("__func__", "__self__") if callable(thing)]
        parts = [type(thing), *held.values(), *bound]
    return found.union(*(needed(each, seen) for each in parts))


@contextmanager
def watching(tell: Callable[[str], None]) -> Iterator[None]:
    """Calls `tell` for each import by users' code, even if the module is loaded already."""
    with _lock:
        if not _watchers:
            _originals[:] = builtins.__import__, importlib.import_module
            builtins.__import__, importlib.import_module = map(_watched, _originals)
        _watchers.append(tell)
    try:
        yield
    finally:
        with _lock:
            _watchers.remove(tell)
            if not _watchers:
                builtins.__import__, importlib.import_module = _originals


def _watched(importer: Callable[..., Any]) -> Any:
    def watched(name: str, *arguments: Any, **keywords: Any) -> Any:
        try:
            module = importer(name, *arguments, **keywords)
        except BaseException as error:  # so that the traceback ends at the user's line
            error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
            raise
        if is_users_name(sys._getframe(1).f_globals.get("__name__")):
            for tell in _watchers:
                tell(name if name in sys.modules else getattr(module, "__name__", ""))
        return module

    return watched


def versions(modules: Iterable[str]) -> dict[str, str]:
    """The versions of these modules' packages. Users' and shipped methods add their imports."""
    names, waiting = set(), list(modules)
    while waiting:
        if (name := waiting.pop()) not in names and (module := sys.modules.get(name)):
            names.add(name)
            if is_users(module) or name.startswith(_SHIPPED):
                waiting += _imported_at_top(module)
            if "." in name and not name.startswith(PREFIX):
                waiting.append(name.rpartition(".")[0])
    found: dict[str, str] = {}
    for name in sorted(names):
        top = name.partition(".")[0]
        # A namespace package has no file, and its parts may come from several packages.
        whole = name == top or not getattr(sys.modules.get(top), "__file__", None)
        if whole and top not in (*sys.stdlib_module_names, "cutebench", "__main__"):
            found |= _versions_of(name)
    return found


@cache
def _imported_at_top(module: ModuleType) -> list[str]:
    def names(node: ast.AST, at_top: bool) -> Iterator[str]:
        match node:
            case ast.Import() if at_top:
                yield from (each.name for each in node.names)
            case ast.ImportFrom() if at_top:
                name = resolve_name("." * node.level + (node.module or ""), module.__package__)
                yield from (name, *(f"{name}.{each.name}" for each in node.names))
            case ast.Call(func=ast.Name(id="import_module"), args=[ast.Constant(str(name)), *_]):
                yield name
        for child in ast.iter_child_nodes(node):
            yield from names(child, at_top and not isinstance(node, ast.FunctionDef))

    found: list[str] = []
    with suppress(OSError, SyntaxError, ValueError, ImportError):
        found += names(ast.parse(Path(module.__file__ or "").read_bytes()), True)
    return found


@cache
def _versions_of(name: str) -> dict[str, str]:
    """The version of a module's package, and of each loaded package that this requires."""
    found = {}
    for package in _packages_of(name):
        found[package.name] = package.version
        for line in package.requires or ():
            required = re.split(r"[^\w.-]", line)[0]
            if "extra" not in line and required.lower().replace("-", "_") in sys.modules:
                with suppress(metadata.PackageNotFoundError):
                    found[metadata.distribution(required).name] = metadata.version(required)
    return found


def _packages_of(name: str) -> list[metadata.Distribution]:
    file = getattr(sys.modules[name], "__file__", None)
    if not isinstance(file, str):
        return []
    folder = Path(file).parents[name.count(".") + (Path(file).stem == "__init__")]
    with suppress(metadata.PackageNotFoundError):
        package = metadata.distribution(name)
        editable = "editable" in (package.read_text("direct_url.json") or "")
        if editable or Path(str(package.locate_file(""))) == folder:
            return [package]
    inside = Path(file).relative_to(folder).as_posix()
    return [
        each
        for each in metadata.distributions(path=[str(folder)])
        if f"\n{inside}," in f"\n{each.read_text('RECORD')}"
        or name in (each.read_text("top_level.txt") or "").split()
    ]
