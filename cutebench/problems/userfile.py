"""Functions from the user's own Python files, and their keyword options."""

import hashlib
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from cutebench.errors import InputError, unknown

SWITCH_WORDS = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}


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


def read_value(key: str, text: str, default: object = None) -> Any:
    """An option's text as a value of its default's type; with no default, as what it looks like."""
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        switch = {**SWITCH_WORDS, "1": True, "0": False}.get(text.lower())
        if switch is None:
            raise InputError(f"{key} is on or off, not '{text}'.")
        return switch
    for kind in (float,) if isinstance(default, float) else (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    if isinstance(default, int | float):
        raise InputError(f"{key} must be a number, not '{text}'.")
    return SWITCH_WORDS.get(text.lower(), text)


def spell_value(value: object) -> str:
    """The canonical text of an option's value."""
    if isinstance(value, bool):
        return "on" if value else "off"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def spell_defaults(defaults: Mapping[str, object]) -> dict[str, str]:
    """Those that a spec could give."""
    return {k: spell_value(v) for k, v in defaults.items() if isinstance(v, str | int | float)}
