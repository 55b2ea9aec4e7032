"""Functions from the user's own Python files."""

import hashlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from cutebench.errors import InputError, unknown


def split_reference(name: str) -> tuple[Path, str | None] | None:
    """`mine.py:solve` as (file, attribute), or None if `name` refers to no Python file."""
    if name.lower().endswith(".py"):
        return Path(name).expanduser(), None
    file, _, attribute = name.rpartition(":")
    return (Path(file).expanduser(), attribute) if file.lower().endswith(".py") else None


def import_file(path: Path) -> ModuleType:
    """Run the file once for each content that it has. Modules beside it can be imported."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    path = path.resolve()
    name = f"_cutebench_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            # Compiled from the bytes just read: a cached .pyc can miss an edit made within 1 s.
            exec(compile(source, path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"importing {path} raised {type(error).__name__}: {error}") from error
    return sys.modules[name]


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
