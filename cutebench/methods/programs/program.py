"""Keeps each program running from one problem to the next."""

import atexit
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from cutebench.methods.interface import CannotStart, OutsideProblem, Provenance, Result
from cutebench.methods.programs.conversation import converse
from cutebench.methods.programs.process import Process
from cutebench.methods.programs.protocol import Broken
from cutebench.methods.programs.warm_up import Kind, warm_up
from cutebench.problems.problem import Problem

MOST_KEPT = 4  # programs; a worker has only one, but a session of `cutebench.solve` may use many


@dataclass
class _Kept:
    state: object  # of its files when it was started
    process: Process
    warmed: set[tuple[Kind, str]] = field(default_factory=set)
    survives_warm_up: bool = True


# By thread and command, with the longest idle first.
_kept: dict[tuple[int, tuple[str, ...]], _Kept] = {}


@dataclass(frozen=True)
class Program:
    name: str  # for messages
    command: tuple[str, ...]
    options: Mapping[str, Any]

    @property
    def _key(self) -> tuple[int, tuple[str, ...]]:
        return threading.get_ident(), self.command

    def start(self, problem: Problem, seconds: float) -> Provenance:
        """Make it ready for this problem, unless it is."""
        kept = _kept.pop(self._key, None)
        if kept and not (kept.process.is_usable and kept.state == self._state(kept.process)):
            kept.process.kill()
            kept = self._launched(seconds, kept.survives_warm_up)
        _kept[self._key] = kept = kept or self._launched(seconds)
        wanted = Kind.of(problem), repr(self.options)
        if kept.process.wants_warm_up and kept.survives_warm_up and wanted not in kept.warmed:
            kept.warmed.add(wanted)
            warm_up(kept.process, wanted[0], self.options, seconds)
            if not kept.process.is_usable:
                warnings.warn(
                    f"{self.name} ended or hung in its warm-up, so its times include compiling.",
                    stacklevel=1,
                )
                _kept[self._key] = kept = self._launched(seconds, survives_warm_up=False)
        for key in [key for key in list(_kept) if key[0] == self._key[0]][:-MOST_KEPT]:
            _kept.pop(key).process.kill()
        return kept.process.provenance

    def solve(self, problem: OutsideProblem) -> Result:
        return converse(_kept[self._key].process, problem, self.options)

    def _launched(self, seconds: float, survives_warm_up: bool = True) -> _Kept:
        process = None
        try:
            with _blocking_output_kept():
                process = Process(self.command)
                process.await_ready(seconds)
        except Broken as fault:
            cause = process.end(fault) if process else f"the program {fault}"
            raise CannotStart(f"{self.name} cannot start: {cause.rstrip('.')}.") from None
        except BaseException:
            if process:
                process.kill()
            raise
        return _Kept(self._state(process), process, survives_warm_up=survives_warm_up)

    def _state(self, process: Process) -> object:
        """It changes when the program is rebuilt, or one of its files is edited."""
        paths = (*self.command, *process.provenance.files)
        return [os.stat(each).st_mtime_ns for each in paths if os.path.isfile(each)]  # noqa: PTH113, PTH116


@contextmanager
def _blocking_output_kept() -> Iterator[None]:
    """Julia makes the pipes that it inherits non-blocking, and our own writes would then fail."""
    blocking = []
    for descriptor in (1, 2):
        try:
            blocking += [descriptor] if os.get_blocking(descriptor) else []
        except OSError:  # it is closed
            continue
    try:
        yield
    finally:
        for descriptor in blocking:
            os.set_blocking(descriptor, True)


@atexit.register
def end_all() -> None:
    while _kept:
        _kept.popitem()[1].process.kill()
