"""Functions from the user's own Python files.

A file becomes a submodule of this module, with its path spelt in its name. So any process that is
sent one of its functions can import it, however that process was started.
"""

import hashlib
import os
import sys
from base64 import urlsafe_b64decode, urlsafe_b64encode
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from cutebench.errors import InputError, unknown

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
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module.__file__ = str(path)
        module.__spec__, module.__package__ = None, ""  # like a script, it is in no package
        # Compiled from the source: a cached .pyc can miss an edit made within 1 s.
        source = path.read_bytes()
        if source.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            raise SyntaxError("Python cannot read UTF-16. Save the file as UTF-8.")
        exec(compile(source, path, "exec"), vars(module))


sys.meta_path.append(_Importer())


def split_reference(name: str) -> tuple[Path, str | None] | None:
    """`mine.py:solve` as (file, attribute), or None if `name` refers to no Python file."""
    if name.lower().endswith(".py"):
        return Path(name).expanduser(), None
    file, _, attribute = name.rpartition(":")
    return (Path(file).expanduser(), attribute) if file.lower().endswith(".py") else None


def import_file(path: Path) -> ModuleType:
    """Run the file once for each content that it has. Modules beside it can be imported."""
    try:
        content = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    place = urlsafe_b64encode(bytes(path.resolve())).decode()
    try:
        return import_module(f"{PREFIX}{content}@{place}")
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {path} raised {type(error).__name__}: {error}") from error


def import_attribute(path: Path, attribute: str) -> Any:
    module = import_file(path)
    if not hasattr(module, attribute):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__
        ]
        raise unknown(f"function of {path}", attribute, own)
    return getattr(module, attribute)
