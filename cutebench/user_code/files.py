"""Functions that a spec names, in the user's Python files or in importable modules.

A file becomes a submodule of this module, with its path spelt in its name. So any process that is
sent one of its functions can import it, however that process was started.
"""

import hashlib
import inspect
import os
import re
import sys
from base64 import urlsafe_b64decode, urlsafe_b64encode
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from contextlib import suppress
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cutebench.errors import InputError, unknown
from cutebench.specs import MODULE_FUNCTION
from cutebench.user_code.frames import with_users_line

PREFIX = f"{__name__}."
__path__: list[str] = []


class _Importer(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        path = os.fsdecode(urlsafe_b64decode(name.partition("@")[2]))
        return ModuleSpec(name, self, origin=path)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ and module.__spec__.origin
        path = Path(module.__spec__.origin)
        _search_last(path.parent)
        module.__file__, module.__package__ = str(path), (package := _package_of(path))
        module.__spec__ = ModuleSpec(f"{package}.{path.stem}", None) if package else None
        # Compiled from the source: a cached .pyc can miss an edit made within 1 s.
        source = path.read_bytes()
        if source.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            raise SyntaxError("Python cannot read UTF-16. Save the file as UTF-8.")
        exec(compile(source, path, "exec"), vars(module))


sys.meta_path.append(_Importer())


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _package_of(path: Path) -> str:
    """The package for the file's relative imports. It is imported only if there is one."""
    root = next(each for each in path.parents if not (each / "__init__.py").is_file())
    names = path.parent.relative_to(root).parts
    if names and all(map(str.isidentifier, names)):
        _search_last(root)
        with suppress(ValueError):
            spec = find_spec(names[0])  # which may be another package of the same name
            if spec and spec.origin and Path(spec.origin).resolve().parent == root / names[0]:
                return ".".join(names)
    return ""


def split_reference(name: str) -> tuple[str, str | None] | None:
    """`mine.py:solve` or `package.module:solve` as (source, attribute). Otherwise None."""
    source, _, attribute = (name, "", "") if is_file(name) else name.rpartition(":")
    if is_file(source):
        return Path(source).expanduser().as_posix(), attribute or None
    return (source, attribute) if re.fullmatch(MODULE_FUNCTION, name) else None


def is_file(source: str) -> bool:
    return source.lower().endswith(".py")


def import_source(source: str) -> ModuleType:
    """A file, or a module. A package in the current folder comes before an installed one."""
    if is_file(source):
        return _import_file(Path(source))
    folder = Path.cwd()
    invalidate_caches()
    local = PathFinder.find_spec(source.partition(".")[0], [str(folder)])
    if local:
        _search_last(folder)
    first = [str(folder)] if local and local.origin else []
    sys.path[:0] = first
    try:
        return _import(source, source)
    finally:
        for each in first:
            sys.path.remove(each)


def _import_file(path: Path) -> ModuleType:
    """Run the file once for each content that it has. Modules beside it can be imported."""
    try:
        content = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    place = urlsafe_b64encode(bytes(path.resolve())).decode()
    return _import(f"{PREFIX}{content}@{place}", str(path))


def _import(name: str, title: str) -> ModuleType:
    try:
        return import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {title} raised {with_users_line(error)}") from error


def import_attribute(source: str, attribute: str) -> Any:
    module = import_source(source)
    if not hasattr(module, attribute):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__
        ]
        raise unknown(f"function of {source}", attribute, own)
    return getattr(module, attribute)


def signature_of(function: Any) -> inspect.Signature:
    """An annotation may name what only a type checker imports, which Python 3.14 would look up."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)
