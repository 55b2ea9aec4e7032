"""A .nl file as a Problem.

CasADi's own reader is not used: it refuses conditionals, min, max, mod and any suffix.
"""

import re
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from cutebench.errors import InputError
from cutebench.problems.ampl.expressions import node, read_expression, scaled, total
from cutebench.problems.ampl.model import problem_of
from cutebench.problems.ampl.operators import Op
from cutebench.problems.ampl.symbols import Expression
from cutebench.problems.ampl.tokens import Fault, Tokens
from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Problem
from cutebench.text import read_bytes

_SET_SUFFIXES = {"sos", "sosno"}
_REAL_SUFFIX = 4  # a bit of a suffix's kind


def read_model(path: Path) -> Problem:
    tokens = Tokens(read_bytes(path))
    try:
        reader = _Reader(tokens)
        reader.read()
    except Fault as error:
        raise InputError(f"{tokens.place}: {error}.") from None
    if reader.integer:
        warn_of_integers(str(path))
    for remark in dict.fromkeys(reader.remarks):
        warnings.warn(f"{path} {remark}", stacklevel=2)
    frame = reader.frame()
    _check(frame, path)
    return replace(problem_of(frame, *reader.functions()), maximized=reader.sign < 0)


def _check(frame: Frame, path: Path) -> None:
    if (places := np.flatnonzero(~np.isfinite(frame.x0))).size:
        raise InputError(f"{_named(path, 'variable', places[0])} starts at infinity.")
    for what, lower, upper in (
        ("variable", frame.lower, frame.upper),
        ("constraint", frame.c_lower, frame.c_upper),
    ):
        if (
            places := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
        ).size:
            k, more = (
                places[0],
                f" So it is with {places.size - 1} more." if places.size > 1 else "",
            )
            raise InputError(
                f"{_named(path, what, k)} has the lower bound {lower[k]:.15g} and the upper bound "
                f"{upper[k]:.15g}, between which lies no number.{more}"
            )


def _named(path: Path, what: str, place: int) -> str:
    """By its mark in the file, and by its name if the writer has left a file of names."""
    mark, suffix = ("v", ".col") if what == "variable" else ("C", ".row")
    names = path.with_name(re.sub(r"(?i)\.nl(\.\w+)?$", "", path.name) + suffix)
    lines = names.read_text(errors="replace").splitlines() if names.is_file() else []
    name = lines[place].strip() if place < len(lines) else "counted from 0"
    return f"the {what} {mark}{place} ({name})"


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        sizes, curved, _, _, other, discrete, nonzeros, _, _ = tokens.header()
        self._tokens = tokens
        self._n, m, objectives = sizes[:3]
        for count, what in (
            (sizes[5], "logical constraints"),
            (curved[2] + curved[3], "complementarity constraints"),
            (other[1], "imported functions"),
        ):
            if count:
                raise Fault(f"it has {what}, which are not supported")
        if not self._n or self._n + m + objectives > tokens.size:
            raise Fault("the file ends too soon" if self._n else "it has no variables")
        tokens.order = ">" if other[2] == 2 else "<"
        self.integer = any(discrete)
        self.remarks = [f"has {objectives} objectives, and the first is used."] * (objectives > 1)
        self._variables: dict[int, Expression] = {j: j for j in range(self._n)}
        self._x0 = np.zeros(self._n)
        self._sizes = {"C": m, "O": objectives, "r": m, "b": self._n}
        self._due = {"C": m, "O": objectives, "J": nonzeros[0], "G": nonzeros[1]}
        self._due |= {"r": int(m > 0), "b": 1}
        self._seen: Counter[str] = Counter()
        self._parts: dict[tuple[str, int], Expression] = {}
        self._bounds = {"r": np.zeros((0, 2))}
        self.sign = 1.0

    def read(self) -> None:
        segments = {
            **dict.fromkeys("CO", self._nonlinear),
            **dict.fromkeys("JG", self._linear),
            **dict.fromkeys("rb", self._ranges),
            **dict.fromkeys("xd", self._start),
            **{"V": self._defined, "k": self._column_counts, "S": self._suffix},
        }
        while letter := self._tokens.letter():
            if letter not in segments:
                raise Fault(f"'{letter}' starts no known segment")
            segments[letter](letter)
        for letter, count in self._due.items():
            if self._seen[letter] < count or (letter in "JG" and self._seen[letter] > count):
                raise Fault(f"its {letter} segments are not as the header says; is it cut short?")
        if self._tokens.unfinished:
            self.remarks.append(
                "has no end to its last line. If it is cut short, a number is wrong."
            )

    def frame(self) -> Frame:
        return Frame(self._x0, *self._bounds["b"].T.copy(), *self._bounds["r"].T.copy())

    def functions(self) -> tuple[Expression, list[Expression]]:
        def body(letters: str, number: int) -> Expression:
            return total(self._parts.get((letter, number), 0.0) for letter in letters)

        return scaled(self.sign, body("OG", 0)), [body("CJ", i) for i in range(self._sizes["C"])]

    def _keep(self, letter: str, number: int, part: Expression) -> None:
        if (letter, number) in self._parts:
            raise Fault(f"there is a second segment {letter}{number}")
        self._parts[letter, number] = part

    def _nonlinear(self, letter: str) -> None:
        number = self._tokens.integer(self._sizes[letter])
        if letter == "O" and self._tokens.integer(2) and not number:
            self.sign = -1.0
            self.remarks.append("is to be maximized, so its f is the objective's negative.")
        self._keep(letter, number, read_expression(self._tokens, self._variables))
        self._seen[letter] += 1

    def _pairs(self, count: int, below: float = np.inf, form: str = "d") -> list[tuple[int, float]]:
        return [(self._tokens.integer(below), self._tokens.real(form)) for _ in range(count)]

    def _combination(self, count: int) -> Expression:
        pairs = self._pairs(count, self._n)
        if len(dict(pairs)) < count:
            self.remarks.append("has a variable twice in one linear part, and the terms are added.")
        return total(scaled(value, j) for j, value in pairs)

    def _linear(self, letter: str) -> None:
        number = self._tokens.integer(self._sizes["C" if letter == "J" else "O"])
        self._keep(letter, number, self._combination(count := self._tokens.integer()))
        self._seen[letter] += count

    def _defined(self, _: str) -> None:
        number, count, _use = (self._tokens.integer() for _ in range(3))
        if number in self._variables:
            raise Fault(f"v{number} is defined twice")
        linear = self._combination(count)
        whole = total([linear, read_expression(self._tokens, self._variables)])
        self._variables[number] = node(Op.DEFINED, [whole])

    def _ranges(self, letter: str) -> None:
        rows, real = [], self._tokens.real
        for _ in range(self._sizes[letter]):
            kind = self._tokens.letter()
            if kind not in ("0", "1", "2", "3", "4"):
                raise Fault("a bound's kind, 0 to 4, is due" if kind else "the file ends too soon")
            low = real() if kind in "024" else -np.inf
            rows.append((low, real() if kind in "01" else low if kind == "4" else np.inf))
        if self._seen[letter]:
            self.remarks.append(f"has a second segment {letter} of bounds, and the last is used.")
        self._bounds[letter] = np.reshape(rows, (-1, 2))
        self._seen[letter] += 1

    def _start(self, letter: str) -> None:
        """Of the variables, or of the multipliers, which no method takes."""
        pairs = self._pairs(self._tokens.integer(), self._sizes["b" if letter == "x" else "r"])
        for j, value in pairs if letter == "x" else ():
            self._x0[j] = value

    def _column_counts(self, _: str) -> None:
        for _count in range(self._tokens.integer()):
            self._tokens.integer()

    def _suffix(self, _: str) -> None:
        kind, count, name = self._tokens.integer(), self._tokens.integer(), self._tokens.name()
        self._pairs(count, form="d" if kind & _REAL_SUFFIX else "i")
        if name in _SET_SUFFIXES:
            self.remarks.append("has special ordered sets, which are left out.")
