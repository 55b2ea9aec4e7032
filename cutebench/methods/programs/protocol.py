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


_REPLY = float(VERSION), float(Code.REPLY)
_ONE_NUMBER = struct.Struct("6d")
_DOUBLE = np.dtype(float)
_MOST_COPIED = 2**12  # numbers, in a reply that is joined to its header


class Broken(Exception):
    """The program has ended or has broken the protocol. The text follows "the program"."""


class Closed(Broken):
    """It has closed a pipe, most likely by ending."""

    def __init__(self, within_message: bool = False) -> None:
        super().__init__("closed its pipe")
        self.within_message = within_message


class Channel:
    """cutebench's ends of the two pipes. `check` is called while it waits, and may raise.

    A small call's cost lies in how much code it touches after the switch between the processes. So
    `reply`, and `receive` for a header that has come before, do as little as they can.
    """

    def __init__(self, reading: int, writing: int) -> None:
        self._reading, self._writing = reading, writing
        os.set_blocking(writing, False)
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(reading, select.POLLIN)
        self._writable.register(writing, select.POLLOUT)
        self._buffer = memoryview(bytearray(2**12))
        self._sizes: Sizes = {}
        self._known: dict[tuple[float, ...], tuple[int, int, Vector]] = {}
        self.check: Callable[[], None] = lambda: None

    def close(self) -> None:
        os.close(self._reading)
        os.close(self._writing)

    def expect(self, sizes: Sizes) -> None:
        self._sizes, self._known = sizes, {}

    def send(self, code: Code, numbers: Numbers = (), strings: Sequence[str] = ()) -> None:
        values = np.ascontiguousarray(numbers, float)
        text = b"".join(os.fsencode(each) + b"\0" for each in strings)
        self._write(HEADER.pack(VERSION, code, values.size, len(text), 0))
        self._write(values.view(np.uint8).data)
        self._write(text)

    def reply(self, numbers: Any) -> None:
        """With a number, or a vector."""
        if type(numbers) is float:
            self._write(_ONE_NUMBER.pack(*_REPLY, 1.0, 0.0, 0.0, numbers))
        elif numbers.dtype is _DOUBLE and numbers.size < _MOST_COPIED:
            self._write(HEADER.pack(*_REPLY, numbers.size, 0.0, 0.0) + numbers.tobytes())
        else:
            self.send(Code.REPLY, numbers)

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

    def receive(self) -> tuple[int, Vector, float]:
        """The next message's code, numbers and seconds."""
        got = self._fill(0, HEADER.size)
        header = HEADER.unpack_from(self._buffer)
        code, size, numbers = self._known.get(header[:4]) or self._learn(*header[:4])
        if got != size and self._fill(got, size) > size:
            raise Broken(f"sent an oversized {Code(code).name}: more bytes than its header gives")
        return code, numbers.copy(), header[4]

    def strings(self) -> list[str]:
        """Those of the last message."""
        count, length = map(int, HEADER.unpack_from(self._buffer)[2:4])
        text = bytes(self._buffer[HEADER.size + 8 * count :][:length])
        parts = text.removesuffix(b"\0").split(b"\0") if text else []
        return [each.decode(errors="replace") for each in parts]

    def _learn(
        self, version: float, code: float, count: float, length: float
    ) -> tuple[int, int, Vector]:
        """Checks a header. Gives its code, the message's bytes, and its numbers in the buffer."""
        if fault := _fault(version, code, count, length, self._sizes):
            raise Broken(fault)
        size = HEADER.size + 8 * int(count) + int(length)
        if size >= len(self._buffer):  # with room to spare, so that an excess shows
            self._buffer = memoryview(bytearray(self._buffer) + bytes(size + 8 - len(self._buffer)))
            self._known = {}
        found = int(code), size, np.frombuffer(self._buffer, float, int(count), HEADER.size)
        return self._known.setdefault((version, code, count, length), found)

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
