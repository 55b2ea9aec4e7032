"""Checks what a method gives, so that nothing enters a record that a file cannot hold."""

import math
import traceback
from bdb import BdbQuit
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from cutebench.methods.interface import Result
from cutebench.problems.problem import Vector
from cutebench.user_code.frames import file_and_line, users_frames, without_folders

LONGEST_MESSAGE = 1000
LONGEST_TEXT = 2**15  # of an exception, in a traceback
MOST_ITERATIONS = 2**53  # beyond it a double cannot count
_HERE = Path(__file__).parent  # a line of the harness tells a user nothing


def checked(result: Result, n: int) -> Result:
    """A bad x raises ValueError. A bad count or figure is dropped, and named in the message."""
    notes, count = [_text(result.message or "")], None
    try:
        count = None if result.iterations is None else as_count(result.iterations)
    except ValueError as error:
        notes.append(str(error))
    given = result.stats if isinstance(result.stats, Mapping) else {"stats": result.stats}
    numbers = {plain(_text(name)): _number(value) for name, value in given.items()}
    stats = {name: value for name, value in numbers.items() if value is not None}
    if result.stats is not None and (dropped := [name for name in numbers if name not in stats]):
        notes.append(f"stats that are no finite numbers were dropped: {', '.join(dropped)}")
    claimed = None if result.claimed is None else bool(result.claimed)
    return Result(
        as_point(result.x, n), claimed, joined(*notes), count, stats, bool(result.infeasible)
    )


def _text(value: Any) -> str:
    """A solver written in C may give its words as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes | bytearray) else str(value)


def _number(value: Any) -> float | None:
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    with suppress(OverflowError):
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
    return None


def as_point(x: Any, n: int) -> Vector:
    try:
        point = np.array(x, dtype=float) if x is not None and np.isrealobj(x) else None
    except (TypeError, ValueError):
        point = None
    if point is None:
        raise ValueError(f"the method gave a {type(x).__name__} where x, of real numbers, was due")
    if point.shape not in ((n,), (n, 1)):
        raise ValueError(f"the method gave an x of shape {point.shape}, and n is {n}")
    return point.ravel()


def as_count(iterations: Any) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= (count := int(iterations)) < MOST_ITERATIONS:
            return count
    raise ValueError(f"the method gave {iterations!r:.40} as its iterations, which is no count")


class CannotPause(RuntimeError):
    """A breakpoint was reached in a run that has no terminal."""


def describe(error: BaseException, paths: bool = False) -> str:
    """With the deepest frame that is the user's. A record must hold no local paths."""
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).parent != _HERE
    ]
    deepest = (users_frames(frames) or [-1])[-1]
    where = f" ({file_and_line(frames[deepest])})" if frames else ""
    if isinstance(error, CannotPause | BdbQuit):
        return f"it stopped at a breakpoint{where}. To pause there, use `cutebench solve`"
    text = plain(f"{type(error).__name__}: {error}")
    return (text if paths else without_folders(text)) + where


def whole_traceback(error: BaseException) -> str:
    """From the user's first frame on. Only an exception's text can be long enough to be cut."""
    report = traceback.TracebackException.from_exception(error)
    del report.stack[: min(users_frames(report.stack), default=0)]
    parts = (
        part if len(part) <= LONGEST_TEXT else f"{part[:LONGEST_TEXT]}…\n"
        for part in report.format()
    )
    return "".join(parts).encode(errors="replace").decode()


def plain(message: str) -> str:
    return message[:LONGEST_MESSAGE].encode(errors="replace").decode()


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))
