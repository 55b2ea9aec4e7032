"""The progress of the commands' loops."""

from collections.abc import Iterator, Sequence
from typing import Any

from cutebench.progress import bar


def measuring(items: Sequence[Any]) -> Iterator[Any]:
    with bar(len(items)) as advance:
        for item in items:
            advance(f"measuring {item}")
            yield item
