"""A run's clock, counters and latest points, in memory that the command can read.

So a worker sends no message while a method runs, and a worker that is killed loses nothing.
"""

import mmap
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from cutebench.records.record import COUNTERS

SIZE = 4 * 2**20  # bytes

# The header is of doubles. The counters come first, in their own order.
IN_PROBLEM, _ORIGIN, _PAUSED, _BEAT, _FORKED, _PAGE, _USED, _SLOTS = range(
    len(COUNTERS), len(COUNTERS) + 8
)
_HEADER = 8 * _SLOTS
_ENTRY = struct.Struct(f"qq{len(COUNTERS) + 3}d")


class Seen(IntEnum):
    """How a point came to be known."""

    VALUE = 0  # the method asked for f there
    PAID = 1  # it has paid for the derivatives there
    REPORTED = 2


class Sighting(NamedTuple):
    how: int
    x: bytes
    note: float  # f, or NaN if that is noisy; or the number of the reported iteration
    cost: tuple[float, ...]  # the counters, the time in the problem, and the time


class SharedRunState:
    def __init__(self, path: Path | None = None) -> None:
        """With no path, it is shared only with forks."""
        if path:
            with path.open("a+b") as file:
                if not file.seek(0, 2):
                    file.truncate(SIZE)
                self._memory = mmap.mmap(file.fileno(), SIZE)
        else:
            self._memory = mmap.mmap(-1, SIZE)
        self.slots: Any = memoryview(self._memory)[:_HEADER].cast("d")

    def close(self) -> None:
        self.slots.release()
        self._memory.close()

    def clear(self) -> None:
        self._memory[:_HEADER] = bytes(_HEADER)

    def contents(self) -> bytes:
        return self._memory[: _HEADER + int(self.slots[_USED])]

    def restore(self, contents: bytes, seconds: float) -> None:
        """Take up another process's journal, with the clock standing at `seconds`."""
        self._memory[: len(contents)] = contents
        self.slots[_PAUSED] = self.slots[_BEAT] = now = perf_counter()
        self.slots[_ORIGIN] = now - seconds

    # The clock. `perf_counter` is the same in all of a machine's processes.

    def start(self) -> None:
        self.slots[_BEAT] = self.slots[_ORIGIN] = perf_counter()

    @property
    def has_started(self) -> bool:
        return bool(self.slots[_ORIGIN])

    def seconds(self) -> float:
        slots, now = self.slots, perf_counter()  # in this order, a half-made change is harmless
        end, origin = slots[_PAUSED] or now, slots[_ORIGIN]
        return end - origin if origin else 0.0

    def pause(self) -> bool:
        """Whether the clock was running."""
        slots = self.slots
        if slots[_PAUSED]:
            return False
        slots[_PAUSED] = slots[_BEAT] = perf_counter()
        return True

    def resume(self) -> None:
        slots = self.slots
        if paused := slots[_PAUSED]:
            slots[_ORIGIN] += perf_counter() - paused
            slots[_PAUSED] = 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        running = self.pause()
        try:
            yield
        finally:
            if running:
                self.resume()

    def beat(self) -> None:
        """The judge has come to another point."""
        self.slots[_BEAT] = perf_counter()

    def stalled_for(self) -> float | None:
        """The seconds since the judge came to its point, or None while the clock runs."""
        return perf_counter() - self.slots[_BEAT] if self.slots[_PAUSED] else None

    def cost(self) -> tuple[float, ...]:
        return (*self.slots[:_ORIGIN].tolist(), self.seconds())

    @property
    def forked(self) -> bool:
        """Whether a fork of the worker has called the problem."""
        return bool(self.slots[_FORKED])

    def note_fork(self) -> None:
        self.slots[_FORKED] = 1.0

    # The points since the page was last turned.

    def write(self, sighting: Sighting) -> bool:
        """False if the page has no room."""
        how, x, note, cost = sighting
        start = _HEADER + int(self.slots[_USED])
        end = start + _ENTRY.size + len(x)
        if end > SIZE:
            return False
        _ENTRY.pack_into(self._memory, start, how, len(x), note, *cost)
        self._memory[end - len(x) : end] = x
        self.slots[_USED] = float(end - _HEADER)
        return True

    def sightings(self) -> Iterator[Sighting]:
        place = _HEADER
        while place < _HEADER + self.slots[_USED]:
            how, size, note, *cost = _ENTRY.unpack_from(self._memory, place)
            place += _ENTRY.size + size
            yield Sighting(how, self._memory[place - size : place], note, tuple(cost))

    @property
    def page(self) -> int:
        return int(self.slots[_PAGE])

    def turn_page(self) -> None:
        self.slots[_USED] = 0.0
        self.slots[_PAGE] += 1


def cost_fields(cost: tuple[float, ...]) -> dict[str, Any]:
    """As a record has them."""
    counts = {name: int(count) for name, count in zip(COUNTERS, cost, strict=False)}
    return {**counts, "time_in_problem": cost[IN_PROBLEM], "time": cost[-1]}
