"""Keeps what a method changes in its process from reaching the next run.

Python's own settings are put back. The rest cannot be put back safely, so a worker in which it has
changed is replaced.
"""

import decimal
import gc
import locale
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from cutebench.user_code.imports import around_imports
from cutebench.user_code.ownership import installed_package, is_users


@contextmanager
def settings_restored() -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(np.errstate(call=np.geterrcall(), **np.geterr()))  # type: ignore[arg-type]
        stack.enter_context(np.printoptions())
        stack.callback(logging.disable, logging.root.manager.disable)
        stack.callback(sys.setrecursionlimit, sys.getrecursionlimit())
        stack.callback(gc.enable if gc.isenabled() else gc.disable)
        with suppress(OSError):  # the folder may have been removed
            stack.callback(_return_to, os.getcwd())  # noqa: PTH109
        yield


def _return_to(folder: str) -> None:
    with suppress(OSError):
        os.chdir(folder)


@contextmanager
def watching(on_lasting_change: Callable[[], None]) -> Iterator[None]:
    """Restores the settings after the block, and tells if the process is unfit for another run."""
    modules, hooks, streams = set(sys.modules), _hooks(), _streams()
    set_by_imports: list[bool] = []

    @contextmanager
    def importing() -> Iterator[None]:
        before = _settings()
        yield
        set_by_imports.append(_settings() != before)

    with settings_restored(), around_imports(importing):
        yield
    imported = sys.modules.keys() - modules
    # A module is imported once, so a later run would miss what its top level has set.
    lost = any(set_by_imports) and any(is_users(sys.modules.get(each)) for each in imported)
    # A package sets itself up when it is first imported, and needs that to stay.
    changed = _hooks() != hooks and not any(map(installed_package, imported))
    if lost or changed or _streams() != streams or _has_timer():
        on_lasting_change()


def _settings() -> object:
    errors = [each for each in warnings.filters if each[0] == "error"]
    folder = _identity(".")
    numbers = np.geterr(), np.get_printoptions()
    return errors, numbers, logging.root.manager.disable, sys.getrecursionlimit(), folder


def _hooks() -> list[Any]:
    found = [sys.stdin, sys.stdout, sys.stderr, sys.gettrace(), sys.getprofile(), dict(os.environ)]
    found += map(signal.getsignal, signal.Signals)
    found += [locale.setlocale(locale.LC_ALL), _umask(), _special_errors()]
    found += [decimal.getcontext().prec, decimal.getcontext().rounding]
    if sys.platform == "linux":
        found.append(os.sched_getaffinity(0))
    if sys.platform != "win32":
        import resource

        limits = (resource.RLIMIT_AS, resource.RLIMIT_CPU, resource.RLIMIT_FSIZE)
        found += [signal.pthread_sigmask(signal.SIG_BLOCK, ()), *map(resource.getrlimit, limits)]
        found.append(os.getpriority(os.PRIO_PROCESS, 0))
    return found


def _umask() -> int:
    """It can be read only by setting it."""
    os.umask(mask := os.umask(0o077))
    return mask


def _special_errors() -> dict[str, str]:
    """The errors of `scipy.special` that warn or raise. Lack of memory does so by default."""
    special = sys.modules.get("scipy.special")
    actions = special.geterr() if special else {}
    return {name: how for name, how in actions.items() if how != "ignore" and name != "memory"}


def _streams() -> object:
    try:
        streams = sys.stdin, sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__
        names = "closed", "encoding", "errors"
        states = [getattr(stream, name, None) for stream in streams for name in names]
    except ValueError:  # a stream's buffer has been detached
        return None
    return states, [_identity(descriptor) for descriptor in range(3)]


def _identity(file: int | str) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116 (a Path is no descriptor)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _has_timer() -> bool:
    return sys.platform != "win32" and signal.getitimer(signal.ITIMER_REAL)[0] > 0
