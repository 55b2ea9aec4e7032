"""Breakpoints and the debugger in a worker, whose terminal is the command's."""

import io
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

from cutebench.running.measuring.answers import CannotPause
from cutebench.user_code.frames import users_frames


def refuse_breakpoint(*_: Any, **__: Any) -> NoReturn:
    raise CannotPause


def ignore_breakpoint(*_: Any, **__: Any) -> None:
    pass


class CommandsInput(io.TextIOBase):
    """Takes the place of standard input. Each line is asked of the command."""

    def __init__(self, ask: Callable[[], str]) -> None:
        self._ask = ask

    def readable(self) -> bool:
        return True

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return self._ask()


def post_mortem(error: BaseException, output: int) -> None:
    """The debugger starts in the deepest frame that is the user's, and writes to `output`."""
    import pdb

    theirs = users_frames(traceback.extract_tb(error.__traceback__))

    class Debugger(pdb.Pdb):
        def get_stack(self, frame: Any, last: Any) -> Any:
            stack, deepest = super().get_stack(frame, last)
            return (stack[theirs[0] :], theirs[-1] - theirs[0]) if theirs else (stack, deepest)

    with open(output, "w", encoding="utf-8", errors="replace", closefd=False) as stream:
        debugger = Debugger(stdout=stream, nosigint=True)
        debugger.reset()
        debugger.interaction(None, error.__traceback__)
