"""What a worker does about the modules that users' code imports."""

import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from cutebench.user_code.sources import is_installed


def distrust_bytecode() -> None:
    """A .pyc file misses an edit that keeps the size within one second, so it is not used."""
    stats = SourceFileLoader.path_stats

    def path_stats(loader: SourceFileLoader, path: str) -> Any:
        if not is_installed(Path(path)):
            raise OSError("no bytecode")  # the documented way to say so
        return stats(loader, path)

    SourceFileLoader.path_stats = path_stats  # type: ignore[method-assign,assignment]


@contextmanager
def around_imports(during: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Each first import of a module by this thread takes place within `during()`."""
    machinery: Any = vars(importlib)["_bootstrap"]
    load, thread, depth = machinery._find_and_load, threading.get_ident(), 0

    def find_and_load(name: str, *rest: Any) -> Any:
        nonlocal depth
        if depth or name in machinery.sys.modules or threading.get_ident() != thread:
            return load(name, *rest)
        depth += 1
        try:
            with during():
                return load(name, *rest)
        finally:
            depth -= 1

    machinery._find_and_load = find_and_load
    try:
        yield
    finally:
        machinery._find_and_load = load
