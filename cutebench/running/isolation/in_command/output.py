"""Collects what a worker and its children print, one job at a time, in bounded memory."""

import codecs
import os
import threading
from collections.abc import Callable
from typing import IO

from cutebench.running.isolation.messages import END_OF_OUTPUT

KEPT = 32 * 2**10  # bytes of the start of a job's output, and as many of its end


class Excerpt:
    """The start and the end of a stream of any length."""

    def __init__(self, kept: int = KEPT) -> None:
        self._kept, self._start, self._end, self._size = kept, bytearray(), bytearray(), 0

    def add(self, data: bytes) -> None:
        room = self._kept - len(self._start)
        self._start += data[:room]
        self._end += data[room:]
        del self._end[: -self._kept]
        self._size += len(data)

    def text(self) -> str:
        dropped = self._size - len(self._start) - len(self._end)
        gap = f"\n[… {dropped:,} bytes are left out …]\n".encode() if dropped else b""
        return (self._start + gap + self._end).decode(errors="replace")


class Output:
    """Reads the one pipe that is the worker's standard output and error for all its life."""

    def __init__(self, echo: Callable[[str], None] | None = None) -> None:
        self._echo, self._decoder = echo, codecs.getincrementaldecoder("utf-8")("replace")
        self._excerpt = Excerpt()
        self._complete, self._is_closed = threading.Event(), False

    def begin_job(self) -> None:
        self._excerpt = Excerpt()
        self._complete.clear()

    def text(self, wait: float = 0.0) -> str:
        """The job's output. It waits so long for the mark of its end, or for the pipe to close."""
        self._complete.wait(0 if self._is_closed else wait)
        return self._excerpt.text()

    def read(self, stream: IO[bytes]) -> None:
        held = b""  # what may be the beginning of the mark
        with stream:
            while chunk := os.read(stream.fileno(), 1 << 16):
                data, mark, _ = (held + chunk).partition(END_OF_OUTPUT)
                cut = data.rfind(END_OF_OUTPUT[:1], -len(END_OF_OUTPUT))
                may_be_mark = not mark and cut >= 0 and END_OF_OUTPUT.startswith(data[cut:])
                data, held = (data[:cut], data[cut:]) if may_be_mark else (data, b"")
                self._add(data)
                if mark:
                    self._complete.set()
        self._add(held)
        self._is_closed = True
        self._complete.set()

    def _add(self, data: bytes) -> None:
        if data and not self._complete.is_set():
            self._excerpt.add(data)
            if self._echo:
                self._echo(self._decoder.decode(data))
