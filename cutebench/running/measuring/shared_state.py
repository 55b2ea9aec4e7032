"""A run's clock, counters and latest events, in memory that the command can read.

So a worker sends no message while a method runs, and a worker that is killed loses nothing. When
the memory is full, the worker sends what it has made of those events, and starts a new page.
"""

import mmap
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

from cutebench.records.record import COUNTERS
from cutebench.running.measuring.events import Cost, Event

SIZE = 4 * 2**20  # bytes

# The header is of doubles. It starts with the fields of a Cost, but for the time.
IN_PROBLEM, _CPU, _ORIGIN, _PAUSED, _PROGRESS, _FORKED, _PAGE, _USED, _TRANSPORT, _SLOTS = range(
    len(COUNTERS), len(COUNTERS) + 10
)
_HEADER = 8 * _SLOTS
_EVENT = struct.Struct(f"qqqd{len(Cost._fields)}d")  # kind, size of x, iteration, f, cost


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
        self._cpu_origin = 0.0  # this process's CPU time when the clock last started

    def close(self) -> None:
        self.slots.release()
        self._memory.close()

    def clear(self) -> None:
        self._memory[:_HEADER] = bytes(_HEADER)

    def contents(self) -> bytes:
        return self._memory[: _HEADER + int(self.slots[_USED])]

    def restore(self, contents: bytes, seconds: float) -> None:
        """Take up another process's state, with the clock standing at `seconds`."""
        self._memory[: len(contents)] = contents
        self.slots[_PAUSED] = self.slots[_PROGRESS] = now = perf_counter()
        self.slots[_ORIGIN] = now - seconds

    # The clock. `perf_counter` is the same in all of a machine's processes.

    def start(self) -> None:
        self._cpu_origin = process_time()
        self.slots[_PROGRESS] = self.slots[_ORIGIN] = perf_counter()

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
        slots[_PAUSED] = slots[_PROGRESS] = perf_counter()
        slots[_CPU] += process_time() - self._cpu_origin
        return True

    def resume(self) -> None:
        slots = self.slots
        if paused := slots[_PAUSED]:
            self._cpu_origin = process_time()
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

    def credit_transport(self, seconds: float) -> None:
        """So much of the time that has run was spent between the worker and a program."""
        self.slots[_ORIGIN] += seconds
        self.slots[_TRANSPORT] += seconds

    @property
    def time_in_transport(self) -> float | None:
        return self.slots[_TRANSPORT] or None

    def note_progress(self) -> None:
        """The judge has come to another point, so it does not hang."""
        self.slots[_PROGRESS] = perf_counter()

    def stalled_for(self) -> float | None:
        """The seconds since the judge came to its point, or None while the clock runs."""
        return perf_counter() - self.slots[_PROGRESS] if self.slots[_PAUSED] else None

    def cost(self) -> Cost:
        return Cost._make((*self.slots[:_ORIGIN].tolist(), self.seconds()))

    @property
    def forked(self) -> bool:
        """Whether a fork of the worker has called the problem."""
        return bool(self.slots[_FORKED])

    def note_fork(self) -> None:
        self.slots[_FORKED] = 1.0

    # The events on the present page.

    def write(self, event: Event) -> bool:
        """False if the page has no room."""
        kind, x, cost, f, iteration = event
        start = _HEADER + int(self.slots[_USED])
        end = start + _EVENT.size + len(x)
        if end > SIZE:
            return False
        _EVENT.pack_into(self._memory, start, kind, len(x), iteration, f, *cost)
        self._memory[end - len(x) : end] = x
        self.slots[_USED] = float(end - _HEADER)
        return True

    def events(self) -> Iterator[Event]:
        end = _HEADER
        while end < _HEADER + self.slots[_USED]:
            kind, size, iteration, f, *cost = _EVENT.unpack_from(self._memory, end)
            end += _EVENT.size + size
            yield Event(kind, self._memory[end - size : end], Cost(*cost), f, iteration)

    @property
    def page(self) -> int:
        return int(self.slots[_PAGE])

    def turn_page(self) -> None:
        self.slots[_USED] = 0.0
        self.slots[_PAGE] += 1
