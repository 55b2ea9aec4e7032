"""A progress bar, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


@contextmanager
def bar(total: int, done: int = 0) -> Iterator[Callable[[str], None]]:
    """Gives the function to call after each item, with words about it."""
    if not sys.stderr.isatty():
        yield lambda words: None
        return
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
        yield lambda words: shown.update(task, advance=1, description=words)


def measuring(items: Sequence[Any]) -> Iterator[Any]:
    with bar(len(items)) as advance:
        for item in items:
            advance(f"measuring {item}")
            yield item
