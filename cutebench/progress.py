"""Shows on standard error how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from time import monotonic

from cutebench.text import escaped

LOG_SECONDS = 15.0  # between lines, where they cannot be written over
NOTEBOOK_SECONDS = 0.2

Advance = Callable[[str], None]


def bar(total: int, done: int = 0) -> AbstractContextManager[Advance]:
    """Gives the function to call after each item, with words about it."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _line(total, done)
    return _bar(total, done) if sys.stderr and sys.stderr.isatty() else _log(total, done)


@contextmanager
def _bar(total: int, done: int) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task("", total=total, completed=done)
        yield lambda words: shown.update(task, advance=1, description=escaped(words))


@contextmanager
def _line(total: int, done: int) -> Iterator[Advance]:
    """One that is written over, since a bar in a notebook would need ipywidgets."""

    def show(text: str) -> None:
        print(f"\r{text[:79]:79}\r", end="", file=sys.stderr, flush=True)

    if done < total:
        show(f"{done}/{total}")
    try:
        yield _counting(total, done, show, NOTEBOOK_SECONDS)
    finally:
        if done < total:
            show("")


@contextmanager
def _log(total: int, done: int) -> Iterator[Advance]:
    yield _counting(total, done, lambda text: print(text, file=sys.stderr, flush=True), LOG_SECONDS)


def _counting(total: int, done: int, show: Callable[[str], None], interval: float) -> Advance:
    start = shown = monotonic()

    def advance(words: str) -> None:
        nonlocal done, shown
        done += 1
        if monotonic() - shown >= interval:
            shown = monotonic()
            show(f"{done}/{total} after {shown - start:.0f} s; {escaped(words)}")

    return advance
