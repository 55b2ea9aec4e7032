"""What the shell offers for a method or a problem."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from glob import escape, glob
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from cutebench.errors import InputError


def added_to(command: click.Command) -> click.Command:
    for each in command.params:
        name = "methods" if command.name == "methods" else each.name
        if name in _NAMES:
            each.shell_complete = partial(_complete, _NAMES[name])  # type: ignore[method-assign]
    return command


def _complete(names: Callable[[], Iterable[str]], _: Any, start: str) -> list[CompletionItem]:
    known: list[str] = []
    with suppress(InputError):
        known = [name for name in names() if name.lower().startswith(start.lower())]
    files = [
        f"{path}/" if Path(path).is_dir() else path
        for path in sorted(glob(f"{escape(start)}*"))  # noqa: PTH207 (it keeps ./ as typed)
        if Path(path).is_dir() or names is not _methods or path.endswith(".py")
    ]
    return [CompletionItem(each) for each in dict.fromkeys(known + files)]


def _methods() -> list[str]:
    from cutebench.methods.registry import method_names

    return method_names()


def _problems() -> list[str]:
    from cutebench.problems.backends import choose_backend
    from cutebench.problems.collection.lists import shipped_lists
    from cutebench.problems.collection.names import names

    return [*shipped_lists(), *sorted(names(choose_backend("auto")).values())]


_NAMES = {"methods": _methods, "problems": _problems}
