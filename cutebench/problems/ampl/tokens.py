"""The letters and numbers of a .nl file, which is text, or binary after its header."""

import math
import struct
from typing import Any

from cutebench.text import marked_encoding

HEADER_LINES = 10
_NUMBERS = {"n": "d", "s": "h", "l": "i"}  # with the form of each in a binary file


class Fault(Exception):
    """What is wrong at the place that has been reached."""


class Tokens:
    def __init__(self, data: bytes) -> None:
        self.binary = data[:1] == b"b"
        if self.binary:
            *head, self._data = data.split(b"\n", HEADER_LINES)
            lines = [line.decode("latin-1") for line in head]
        else:
            text = data.decode(marked_encoding(data), errors="replace").removesuffix("\x1a")
            lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        self._lines, self._line, self._offset = lines, 0, 0
        self.unfinished = not self.binary and lines[-1][-1:].isalnum() and "#" not in lines[-1]
        self._words: list[str] = []
        self._nodes: dict[str, tuple[str, Any]] = {}  # by line: most lines come many times
        self.size, self.order = len(data), "<"  # of the bytes in a binary number

    @property
    def place(self) -> str:
        return f"byte {self._offset} after the header" if self._offset else f"line {self._line}"

    def _next_line(self) -> list[str]:
        while self._line < len(self._lines):
            self._line += 1
            if words := self._lines[self._line - 1].partition("#")[0].split():
                return words
        return []

    def header(self) -> list[list[int]]:
        """Its lines of counts, filled with the zeros that a writer may leave out."""
        if (self._next_line() or [""])[0][:1] not in ("g", "b"):
            raise Fault("this is no .nl file, which starts with g or b")
        lines = []
        for _ in range(HEADER_LINES - 1):
            words = self._next_line()
            if len(words) < 2 or not all(
                w.isascii() and w.isdigit() and len(w) < 12 for w in words
            ):
                raise Fault("a line of the header's counts is due")
            lines.append([*map(int, words), *[0] * 6])
        return lines

    def letter(self) -> str:
        """The mark of a segment, an expression or a bound. It is empty at the file's end."""
        if self.binary:
            return self._unpacked("c").decode("latin-1") if self._offset < len(self._data) else ""
        if self._words:
            raise Fault(f"'{self._words[-1][:20]}' is left over")
        first, *rest = self._next_line() or [""]
        self._words = [*rest[::-1], *[first[1:]] * (len(first) > 1)]
        return first[:1]

    def node(self) -> tuple[str, Any]:
        """Of an expression: o, v or n, and the number of the operator, the variable or itself."""
        start = self._line
        line = self._lines[start] if start < len(self._lines) and not self._words else ""
        if line in self._nodes:
            self._line += 1
            return self._nodes[line]
        letter = self.letter()
        if letter not in ("o", "v", *_NUMBERS):
            due = f"an expression is due, and not '{letter}'"
            raise Fault(due if letter else "the file ends too soon")
        found = (
            ("n", self.real(_NUMBERS[letter])) if letter in _NUMBERS else (letter, self.integer())
        )
        if line and self._line == start + 1 and not self._words:
            self._nodes[line] = found
        return found

    def integer(self, below: float = math.inf, least: int = 0) -> int:
        value = self._unpacked("i") if self.binary else self._parsed(int, "a whole number")
        if not least <= value < below:
            raise Fault(f"{value} is out of range")
        return value

    def real(self, form: str = "d") -> float:
        value = float(self._unpacked(form) if self.binary else self._parsed(float, "a number"))
        if math.isnan(value):
            raise Fault("a number is NaN")
        return value

    def name(self) -> str:
        if self.binary:
            return self._unpacked(f"{self.integer(self.size)}s").decode("latin-1")
        return self._parsed(str, "a name")

    def _unpacked(self, form: str) -> Any:
        try:
            (value,) = struct.unpack_from(self.order + form, self._data, self._offset)
        except struct.error:
            raise Fault("the file ends too soon") from None
        self._offset += struct.calcsize(self.order + form)
        return value

    def _parsed(self, kind: type, due: str) -> Any:
        self._words = self._words or self._next_line()[::-1]
        if not self._words:
            raise Fault("the file ends too soon")
        try:
            return kind(word := self._words.pop())
        except ValueError:
            raise Fault(f"{due} is due, and not '{word[:20]}'") from None
