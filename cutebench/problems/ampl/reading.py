"""A .nl file as a Problem.

CasADi's own reader is not used: it refuses conditionals, min, max, mod and any suffix.
"""

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from cutebench.errors import InputError
from cutebench.problems.ampl.expressions import read_expression
from cutebench.problems.ampl.tokens import Fault, Tokens
from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.problem import Problem
from cutebench.problems.python.custom import from_casadi

_SET_SUFFIXES = {"sos", "sosno"}
_REAL_SUFFIX = 4  # a bit of a suffix's kind


def read_model(path: Path) -> Problem:
    try:
        tokens = Tokens(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    try:
        reader = _Reader(tokens)
        reader.read()
    except Fault as error:
        raise InputError(f"{tokens.place}: {error}.") from None
    if reader.integer:
        warn_of_integers(str(path))
    for remark in reader.remarks:
        warnings.warn(f"{path} {remark}", stacklevel=2)
    return replace(reader.problem(), backend="ampl")


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        sizes, curved, _, _, other, discrete, nonzeros, _, _ = tokens.header()
        self._tokens = tokens
        self._n, m, objectives = sizes[:3]
        for count, what in (
            (sizes[5], "logical constraints"),
            (curved[2], "complementarity constraints"),
            (other[1], "imported functions"),
        ):
            if count:
                raise Fault(f"it has {what}, which are not supported")
        if not self._n or self._n + m + objectives > tokens.size:
            raise Fault("the file ends too soon" if self._n else "it has no variables")
        tokens.order = ">" if other[2] == 2 else "<"
        self.integer = any(discrete)
        self.remarks = [f"has {objectives} objectives, and the first is used."] * (objectives > 1)
        self._x = casadi.SX.sym("x", self._n)
        self._variables = dict(enumerate(casadi.vertsplit(self._x)))
        self._x0 = np.zeros(self._n)
        self._sizes = {"C": m, "O": objectives, "r": m, "b": self._n}
        self._due = {"C": m, "O": objectives, "J": nonzeros[0], "G": nonzeros[1]}
        self._due |= {"r": int(m > 0), "b": 1}
        self._seen: Counter[str] = Counter()
        self._parts: dict[tuple[str, int], Any] = {}
        self._bounds = {"r": np.zeros((0, 2))}
        self._sign = 1.0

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

    def problem(self) -> Problem:
        def body(nonlinear: str, linear: str, number: int) -> Any:
            return self._parts.get((nonlinear, number), 0) + self._parts.get((linear, number), 0)

        (lower, upper), (c_lower, c_upper) = self._bounds["b"].T, self._bounds["r"].T
        f, c = self._sign * body("O", "G", 0), [body("C", "J", i) for i in range(c_lower.size)]
        return from_casadi(
            self._x, self._x0, f, c, lower=lower, upper=upper, c_lower=c_lower, c_upper=c_upper
        )

    def _keep(self, letter: str, number: int, part: Any) -> None:
        if (letter, number) in self._parts:
            raise Fault(f"there is a second segment {letter}{number}")
        self._parts[letter, number] = part

    def _nonlinear(self, letter: str) -> None:
        number = self._tokens.integer(self._sizes[letter])
        if letter == "O" and self._tokens.integer(2) and not number:
            self._sign = -1.0
            self.remarks.append("is to be maximized, so its f is the objective's negative.")
        self._keep(letter, number, read_expression(self._tokens, self._variables))
        self._seen[letter] += 1

    def _pairs(self, count: int, below: float = np.inf, form: str = "d") -> list[tuple[int, float]]:
        return [(self._tokens.integer(below), self._tokens.real(form)) for _ in range(count)]

    def _combination(self, count: int) -> Any:
        pairs = self._pairs(count, self._n)
        return sum(value * self._variables[j] for j, value in pairs if value)

    def _linear(self, letter: str) -> None:
        number = self._tokens.integer(self._sizes["C" if letter == "J" else "O"])
        self._keep(letter, number, self._combination(count := self._tokens.integer()))
        self._seen[letter] += count

    def _defined(self, _: str) -> None:
        number, count, _use = (self._tokens.integer() for _ in range(3))
        if number in self._variables:
            raise Fault(f"v{number} is defined twice")
        linear = self._combination(count)
        self._variables[number] = linear + read_expression(self._tokens, self._variables)

    def _ranges(self, letter: str) -> None:
        rows, real = [], self._tokens.real
        for _ in range(self._sizes[letter]):
            kind = self._tokens.letter()
            if kind not in ("0", "1", "2", "3", "4"):
                raise Fault("a bound's kind, 0 to 4, is due" if kind else "the file ends too soon")
            low = real() if kind in "024" else -np.inf
            rows.append((low, real() if kind in "01" else low if kind == "4" else np.inf))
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
