"""What a function reads from outside itself, and where a function or a class can be found."""

import dis
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, reduce
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from cutebench.user_code.sources import is_installed

_UNWRAPPING = ("__func__", "__wrapped__", "fget")


class Place(NamedTuple):
    """A module, and the attributes that lead from it to a value."""

    module: str
    path: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ".".join((self.module, *self.path))

    def to(self, name: str) -> "Place":
        return Place(self.module, (*self.path, name))

    def value(self) -> Any:
        __import__(self.module)
        return reduce(getattr, self.path, sys.modules[self.module])


def is_users(module: Any) -> bool:
    """Whether it is a module that another process can import, and that is not installed."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or module.__name__ == "__main__":
        return False
    return sys.modules.get(module.__name__) is module and not is_installed(Path(file))


@cache
def is_users_name(name: str | None) -> bool:
    """Whether code that runs under this `__name__` is the user's own."""
    return name == "__main__" or name not in sys.modules or is_users(sys.modules[name])


def module_of(space: dict[str, Any]) -> ModuleType | None:
    module = sys.modules.get(space.get("__name__", ""))
    return module if getattr(module, "__dict__", None) is space else None


def place_of(thing: Any) -> Place | None:
    """Where another process would find a function or a class, if need be under its decorators."""
    with suppress(Exception):
        if thing.__module__ == "__main__" or thing.__module__ not in sys.modules:
            return None
        place = Place(thing.__module__, tuple(thing.__qualname__.split(".")))
        for _ in range(20):
            if (found := place.value()) is thing:
                return place
            place = place.to(next(name for name in _UNWRAPPING if hasattr(found, name)))
    return None


def cells(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is empty
            found[name] = cell.cell_contents
    return found


def reads(function: FunctionType) -> Iterator[tuple[dict[str, Any], str]]:
    """Each namespace and name. In `a.b.c` the last that a module holds is the one that counts."""
    closure = cells(function)
    spaces = {
        "LOAD_GLOBAL": function.__globals__,
        "LOAD_NAME": function.__globals__,
        "LOAD_DEREF": closure,
        "LOAD_CLASSDEREF": closure,
        "LOAD_FROM_DICT_OR_DEREF": closure,
    }
    for code in nested(function.__code__):
        steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            space, name = spaces.get(step.opname, {}), step.argval
            if not space or name not in space:
                continue
            following = (steps[later] for later in range(number + 1, len(steps)))
            for each in takewhile(lambda s: s.opname in ("LOAD_ATTR", "LOAD_METHOD"), following):
                if not isinstance(space[name], ModuleType) or each.argval not in vars(space[name]):
                    break
                space, name = vars(space[name]), each.argval
            yield space, name


def reads_by_import(
    function: FunctionType, matters: Callable[[Any], object]
) -> Iterator[tuple[dict[str, Any], str]]:
    """Likewise, for the modules that it imports by itself and that are loaded."""
    names = {name for code in nested(function.__code__) for name in code.co_names}
    imported = operands(function, "IMPORT_NAME")
    package = function.__globals__.get("__package__")
    waiting = [
        sys.modules.get(n) for name in imported for n in (name, f"{package}.{name}".strip("."))
    ]
    seen = set()
    while waiting:
        if (module := waiting.pop()) and matters(module) and module not in seen:
            seen.add(module)
            for name in sorted(names & vars(module).keys()):
                if isinstance(value := vars(module)[name], ModuleType):
                    waiting.append(value)
                else:
                    yield vars(module), name


def operands(function: FunctionType, operation: str) -> list[str]:
    steps = (step for code in nested(function.__code__) for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname == operation]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from nested(each)
