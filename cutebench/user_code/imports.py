"""Import hooks of a worker: no cached bytecode for users' files, and imports that are not timed."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from typing import Any

from cutebench.user_code.ownership import is_installed


@cache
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
    """Each module that this thread imports for the first time is loaded within `during()`."""
    finder = _Finder(during)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        finder.thread = None
        with suppress(ValueError):
            sys.meta_path.remove(finder)


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()  # a forked process keeps the thread's id


class _Finder:
    """Lets the other finders find a module, and wraps the loader that they give."""

    def __init__(self, during: Callable[[], AbstractContextManager[Any]]) -> None:
        self._during = during
        self.thread: object = _this_thread()  # None while the finder is switched off

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if self.thread != _this_thread():
            return None
        with self._switched_off():
            finders = [each for each in sys.meta_path if hasattr(each, "find_spec")]
            spec = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        if spec and hasattr(spec.loader, "exec_module"):
            spec.loader = _Loader(spec.loader, self)  # type: ignore[assignment]
        return spec

    def call(self, function: Callable[..., Any], argument: Any) -> Any:
        if self.thread != _this_thread():
            return function(argument)
        with self._switched_off(), self._during():
            return function(argument)

    @contextmanager
    def _switched_off(self) -> Iterator[None]:
        thread, self.thread = self.thread, None
        try:
            yield
        finally:
            self.thread = thread


class _Loader:
    def __init__(self, loader: Any, finder: _Finder) -> None:
        self._loader, self._finder = loader, finder

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["_loader"], name)

    def create_module(self, spec: ModuleSpec) -> Any:
        return self._finder.call(self._loader.create_module, spec)

    def exec_module(self, module: Any) -> None:
        """The module is left with its true loader."""
        if getattr(module, "__loader__", None) is self:
            module.__loader__ = module.__spec__.loader = self._loader
        self._finder.call(self._loader.exec_module, module)
