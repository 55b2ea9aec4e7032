"""The messages between cutebench and a program, as docs/protocol.md specifies them."""

import os
import select
import struct
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from time import perf_counter
from typing import Any

import numpy as np

from cutebench.problems.problem import Vector

VERSION = 1
HEADER = struct.Struct("5d")  # version, code, count of numbers, bytes of text, seconds
MOST_TEXT = 2**20  # bytes
SILENCE = 10.0  # seconds without a byte, after which a message that has begun is cut short
POLL_MS = 50

Sizes = Mapping[int, range]  # the codes that may come, and how many numbers each may have
Calls = Mapping[int, Callable[[Vector], Any]]  # by code; each gives a number or a vector
Numbers = Vector | Sequence[float]


class Code(IntEnum):
    # From cutebench.
    PROBLEM = 1
    REPLY = 2
    HALT = 3
    # From the program.
    READY = 4
    ANSWER = 5
    FAILURE = 6
    REFUSAL = 7
    # Its requests.
    OBJECTIVE = 10
    GRADIENT = 11
    CONSTRAINTS = 12
    JACOBIAN = 13
    JACOBIAN_PRODUCT = 14
    JACOBIAN_TRANSPOSE_PRODUCT = 15
    HESSIAN = 16
    HESSIAN_PRODUCT = 17
    RESIDUALS = 18
    RESIDUAL_JACOBIAN = 19
    JACOBIAN_PATTERN = 20
    HESSIAN_PATTERN = 21
    SHOULD_STOP = 22


_START_AND_SECONDS = struct.Struct("32sd")  # of a header
_UNKNOWN = 0, -1, np.zeros(0)  # for a header that has not come before: no message has this size
_NUMBER, _DOUBLE = struct.Struct("d"), np.dtype(float)
# A pipe takes up to PIPE_BUF bytes whole or not at all. Windows has none, and runs no programs.
_MOST_AT_ONCE = (getattr(select, "PIPE_BUF", 512) - HEADER.size) // 8
_REPLY_HEADERS = [HEADER.pack(VERSION, Code.REPLY, k, 0, 0) for k in range(_MOST_AT_ONCE + 1)]


class Broken(Exception):
    """The program has ended or has broken the protocol. The text follows "the program"."""


class Closed(Broken):
    """It has closed a pipe, most likely by ending."""

    def __init__(self, within_message: bool = False) -> None:
        super().__init__("closed its pipe")
        self.within_message = within_message


class Channel:
    """cutebench's ends of the two pipes. `check` is called while it waits, and may raise."""

    def __init__(self, reading: int, writing: int) -> None:
        self._reading, self._writing = reading, writing
        os.set_blocking(writing, False)
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(reading, select.POLLIN)
        self._writable.register(writing, select.POLLOUT)
        self._buffer = memoryview(bytearray(2**12))
        self._sizes: Sizes = {}
        self._known: dict[bytes, tuple[int, int, Vector]] = {}
        self.owes_reply = False
        self.check: Callable[[], None] = lambda: None

    def close(self) -> None:
        os.close(self._reading)
        os.close(self._writing)

    def expect(self, sizes: Sizes) -> None:
        self._sizes, self._known, self.owes_reply = sizes, {}, False

    def send(self, code: Code, numbers: Numbers = (), strings: Sequence[str] = ()) -> None:
        values = np.ascontiguousarray(numbers, float)
        text = b"".join(os.fsencode(each) + b"\0" for each in strings)
        self._write(HEADER.pack(VERSION, code, values.size, len(text), 0))
        self._write(values.view(np.uint8).data)
        self._write(text)

    def answer(
        self, calls: Calls, credit: Callable[[float], None], sent: float
    ) -> tuple[int, Vector]:
        """Replies to each request with its call, and gives the first message that is no request.

        `credit` is given the seconds of transport in each wait, of which the first began at `sent`.
        A small call's cost lies in how much code it touches after the switch between the processes,
        so the usual case, a whole message whose header has come before, stays within this loop.
        """
        poll, reading, writing = self._readable.poll, self._reading, self._writing
        while True:
            got = os.readv(reading, [self._buffer]) if poll(POLL_MS) else 0
            start, worked = _START_AND_SECONDS.unpack_from(self._buffer)
            code, size, numbers = self._known.get(start, _UNKNOWN)
            if got != size:
                code, numbers, worked = self.receive(got)
            else:
                numbers = numbers.copy()
            # The program says how much of this wait it worked. The rest was transport.
            if 0.0 < worked < (waited := perf_counter() - sent):
                credit(waited - worked)
            if code not in calls:
                return code, numbers
            self.owes_reply = True
            reply = calls[code](numbers)
            self.owes_reply, sent = False, perf_counter()
            if type(reply) is float:
                data = _REPLY_HEADERS[1] + _NUMBER.pack(reply)
            elif reply.dtype is _DOUBLE and reply.size <= _MOST_AT_ONCE:
                data = _REPLY_HEADERS[reply.size] + reply.tobytes()
            else:
                self.send(Code.REPLY, reply)
                continue
            try:
                os.write(writing, data)
            except OSError:  # nothing was written
                self._write(data)

    def _write(self, data: bytes | memoryview) -> None:
        while data:
            try:
                written = os.write(self._writing, data)
                data = memoryview(data)[written:] if written < len(data) else b""
            except BlockingIOError:
                if not self._writable.poll(POLL_MS):
                    self.check()
            except BrokenPipeError:
                raise Closed from None

    def receive(self, got: int = 0) -> tuple[int, Vector, float]:
        """The next message's code, numbers and seconds. The buffer has `got` of its bytes."""
        got = self._fill(got, HEADER.size)
        start, seconds = _START_AND_SECONDS.unpack_from(self._buffer)
        code, size, numbers = self._known.get(start) or self._learn(start)
        if got != size and self._fill(got, size) > size:
            raise Broken(f"sent an oversized {Code(code).name}: more bytes than its header gives")
        return code, numbers.copy(), seconds

    def strings(self) -> list[str]:
        """Those of the last message."""
        count, length = map(int, HEADER.unpack_from(self._buffer)[2:4])
        text = bytes(self._buffer[HEADER.size + 8 * count :][:length])
        parts = text.removesuffix(b"\0").split(b"\0") if text else []
        return [each.decode(errors="replace") for each in parts]

    def _learn(self, start: bytes) -> tuple[int, int, Vector]:
        """Checks a header. Gives its code, the message's bytes, and its numbers in the buffer."""
        version, code, count, length = struct.unpack("4d", start)
        if fault := _fault(version, code, count, length, self._sizes):
            raise Broken(fault)
        size = HEADER.size + 8 * int(count) + int(length)
        if size >= len(self._buffer):  # with room to spare, so that an excess shows
            self._buffer = memoryview(bytearray(self._buffer) + bytes(size + 8 - len(self._buffer)))
            self._known = {}
        found = int(code), size, np.frombuffer(self._buffer, float, int(count), HEADER.size)
        return self._known.setdefault(start, found)

    def _fill(self, got: int, wanted: int) -> int:
        """Reads until the buffer holds at least `wanted` bytes, and says how many it holds."""
        while got < wanted:
            since = 0.0
            while not self._readable.poll(POLL_MS):
                self.check()
                since = since or perf_counter()
                if got and perf_counter() - since > SILENCE:
                    raise Broken(f"sent a message that is cut short: {got} bytes of {wanted}")
            if not (more := os.readv(self._reading, [self._buffer[got:] if got else self._buffer])):
                raise Closed(within_message=got > 0)
            got += more
        return got


def _fault(version: float, code: float, count: float, length: float, sizes: Sizes) -> str | None:
    if version != VERSION:
        if not (version.is_integer() and 0 < version < 1000):
            return "sent bytes that are no message of the protocol"
        return (
            f"speaks version {version:g} of the protocol, and this cutebench speaks version "
            f"{VERSION}. `cutebench client` writes the clients that fit"
        )
    if code not in list(Code):
        return f"sent a message with the unknown code {code:g}"
    name = Code(int(code)).name
    if not (allowed := sizes.get(int(code))):
        return f"sent {name}, which this problem does not offer, or which is not due now"
    if not (length.is_integer() and 0 <= length <= MOST_TEXT):
        return f"sent an oversized {name}: {length:.15g} bytes of text, of at most {MOST_TEXT}"
    if count.is_integer() and int(count) in allowed:
        return None
    fault = f"an oversized {name}" if count > allowed[-1] else f"a message {name} that is cut short"
    due = f"{allowed[0]}" if len(allowed) == 1 else f"{allowed[0]} to {allowed[-1]}"
    return f"sent {fault}: it has {count:.15g} numbers, and takes {due}"
