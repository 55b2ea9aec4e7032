"""A run's peak memory, and the CPU time of the processes that it starts. Linux tells both."""

import ctypes
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from msgspec.structs import replace

from cutebench.records.record import Record
from cutebench.running.measuring.retiming import retimed

if sys.platform != "win32":
    import resource


class Resources:
    """Memory is counted from what a process held at the start, so no earlier run is in it.

    Measuring it resets the process's own peak, so only a worker has `with_memory`.
    """

    def __init__(self, with_memory: bool = False) -> None:
        self._with_memory = with_memory
        self._held: dict[int, int] = {}  # by process, the bytes that are not the run's
        self._peak: int | None = None  # of this process, before the judge last worked
        self._ended = self._living = 0.0  # the CPU seconds of other processes at the start
        self._faults = self._resident = 0  # at the last reading
        self._pid, self._is_running = os.getpid(), False
        self._is_left_out = False
        self.peak_memory: int | None = None
        self.others_cpu_time = 0.0

    def start(self) -> None:
        self._is_running, others = True, _descendants(os.getpid())
        self._ended, self._living = _cpu_of_ended(), _cpu_of(others)
        if self._with_memory:
            with suppress(OSError):
                _give_back_freed_memory()
                self._held = {pid: _reset_peak(pid) for pid in (os.getpid(), *others)}
                self._peak = 0

    @contextmanager
    def left_out(self) -> Iterator[None]:
        """The memory that judging or loading takes, for a while or for good, is not the method's.

        Memory grows only with page faults, which take far less time to count than it does to read.
        """
        if self._peak is None or not self._is_running or self._is_left_out:
            yield
            return
        if (faults := _page_faults()) != self._faults:
            self._resident, peak = _memory(self._pid)
            self._peak = max(self._peak, peak - self._held[self._pid])
            self._faults = faults = _page_faults()
        self._is_left_out = True
        try:
            yield
        finally:
            self._is_left_out = False
            if _page_faults() != faults:
                self._held[self._pid] += max(_reset_peak(self._pid) - self._resident, 0)

    def finish(self) -> None:
        if not self._is_running:
            return
        self._is_running, others = False, _descendants(pid := os.getpid())
        ended = _cpu_of_ended() - self._ended
        self.others_cpu_time = max(ended + _cpu_of(others) - self._living, 0.0)
        if self._peak is not None and not ended:  # the peak of a process ends with it
            with suppress(OSError):
                ours, *theirs = (_memory(p)[1] - self._held.get(p, 0) for p in (pid, *others))
                self.peak_memory = max(self._peak, ours) + max(sum(theirs), 0)

    def added_to(self, record: Record) -> Record:
        """The other processes' CPU time is spread evenly over the run's time."""
        record = replace(record, peak_memory=self.peak_memory)
        if not (self.others_cpu_time and record.time):
            return record
        rate = self.others_cpu_time / record.time
        return retimed(record, lambda seconds, cpu: (seconds, cpu + rate * seconds))


def _descendants(pid: int) -> list[int]:
    children: list[int] = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            children += map(int, (thread / "children").read_bytes().split())
    return [each for child in children for each in (child, *_descendants(child))]


def _cpu_of(processes: list[int]) -> float:
    seconds = 0.0
    for pid in processes:
        with suppress(OSError):
            seconds += time.clock_gettime(~pid << 3 | 2)  # as clock_getcpuclockid(3) gives it
    return seconds


def _cpu_of_ended() -> float:
    return 0.0 if sys.platform == "win32" else sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _page_faults() -> int:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_minflt + usage.ru_majflt


def _memory(pid: int) -> tuple[int, int]:
    """The resident bytes, and their peak. A zombie has none."""
    sizes = dict(re.findall(rb"Vm(RSS|HWM):\s*(\d+)", Path(f"/proc/{pid}/status").read_bytes()))
    return 1024 * int(sizes.get(b"RSS", 0)), 1024 * int(sizes.get(b"HWM", 0))


def _reset_peak(pid: int) -> int:
    """Gives the resident bytes."""
    Path(f"/proc/{pid}/clear_refs").write_bytes(b"5")
    return _memory(pid)[0]


def _give_back_freed_memory() -> None:
    """Otherwise a run could reuse what an earlier one left resident, and that would not show."""
    if sys.platform == "linux" and hasattr(library := _c_library(), "malloc_trim"):
        library.malloc_trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
