"""Carries out a section's cards: its parameters and loops here, and the rest by a handler.

Each card becomes a closure once, so that a loop's passes cost no more parsing.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from cutebench.problems.sif import faults
from cutebench.problems.sif.cards import Card, number
from cutebench.problems.sif.faults import Fault, quotient, too_large, whole

Step = Callable[[], Any]
Name = Callable[[], str]

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{"ABS": abs, "SQRT": math.sqrt, "EXP": math.exp, "LOG": math.log, "LOG10": math.log10},
    **{"SIN": math.sin, "COS": math.cos, "TAN": math.tan},
    **{"ARCSIN": math.asin, "ARCCOS": math.acos, "ARCTAN": math.atan},
    **{"HYPSIN": math.sinh, "HYPCOS": math.cosh, "HYPTAN": math.tanh},
}
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_WITH_NUMBER = dict(zip("ASMD", "+-*/", strict=True))  # the number comes first
_PARAMETER_CODES = {f"I{each}" for each in "ERASMD=+-*/"} | {
    kind + each for kind in "RA" for each in "EIASMDF=+-*/("
}
PROGRAM_CODES = {"DO", "DI", "OD", "ND", *_PARAMETER_CODES}


class Table(dict[str, Any]):
    """Says what kind of name it lacks."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __missing__(self, name: str) -> Any:
        raise Fault(f"the {self.kind} '{name}' is not defined")


class Program:
    def __init__(self, chosen: Mapping[int, int | float]) -> None:
        """`chosen` holds values that take the place of the file's, by the lines that set them."""
        self.integers, self.reals = Table("integer parameter"), Table("real parameter")
        self._chosen = chosen
        self._carried_out, self._passes = 0, 1

    def name(self, field: str, indexed: bool) -> Name:
        """X(I,J) is X3,4. As in CUTEst, what follows the closing bracket does not count."""
        stem, bracket, rest = field.partition("(")
        if not (indexed and bracket):
            return lambda: field
        inside, closed, _ = rest.partition(")")
        if not closed:
            raise Fault(f"'{field}' lacks a closing bracket")
        indices, integers = [each.rstrip() for each in inside.split(",") if each], self.integers
        if len(indices) == 1:
            index = indices[0]
            return lambda: f"{stem}{integers[index]}"
        if len(indices) == 2:
            first, second = indices
            return lambda: f"{stem}{integers[first]},{integers[second]}"
        return lambda: stem + ",".join([str(integers[each]) for each in indices])

    def real(self, field: str, indexed: bool) -> Callable[[], float]:
        reals, name = self.reals, self.name(field, indexed)
        return partial(reals.__getitem__, field) if "(" not in field else lambda: reals[name()]

    def run(self, cards: Iterable[Card], handler: Callable[[Card], Iterable[Step]]) -> list[int]:
        """Gives the lines that close no loop, and follow a card of the handler's."""
        loops: list[_Loop] = []
        strays, own = [], True
        for card in cards:
            try:
                if card.code == "DO":
                    if len(loops) == faults.MOST_NESTING:
                        raise too_large("its loops nest too deeply", faults.MOST_NESTING)
                    loops.append(_Loop(card))
                elif card.code == "DI":
                    self._set_increment(card, loops)
                elif card.code in ("OD", "ND"):
                    strays += [card.line] * (not loops and not own)
                    self._close(loops, 1 if card.code == "OD" else len(loops))
                    own = True
                else:
                    own = card.code in _PARAMETER_CODES
                    for step in [self._parameter(card)] if own else handler(card):
                        loops[-1].add(step, card.line) if loops else step()
            except (Fault, ArithmeticError, ValueError) as error:
                raise _located(error, card.line) from None
        if loops:
            raise Fault("this loop has no OD or ND card in its section", loops[-1].card.line)
        return strays

    def _set_increment(self, card: Card, loops: list["_Loop"]) -> None:
        loop = next((each for each in reversed(loops) if each.card.f2 == card.f2), None)
        if loop is None:
            raise Fault(f"no loop over '{card.f2}' is open")
        loop.increment = card.f3

    def _close(self, loops: list["_Loop"], count: int) -> None:
        for _ in range(min(count, len(loops))):
            loop = loops.pop()
            step = partial(self._repeat, loop)
            loops[-1].add(step, loop.card.line) if loops else self._located_call(step, loop)

    def _located_call(self, step: Step, loop: "_Loop") -> None:
        try:
            step()
        except Fault as error:
            raise _located(error, loop.card.line) from None

    def _repeat(self, loop: "_Loop") -> None:
        """A loop that is too long is seen to be so as it starts."""
        card, integers, steps, outer = loop.card, self.integers, loop.steps, self._passes
        increment = integers[loop.increment] if loop.increment else 1
        if not increment:
            raise Fault("the loop's increment is 0")
        values = range(
            integers[card.f3], integers[card.f5] + (1 if increment > 0 else -1), increment
        )
        if len(values) > faults.MOST_IN_A_LOOP:
            raise too_large(f"this loop has {len(values):,} passes", faults.MOST_IN_A_LOOP)
        work = len(values) * (len(steps) + 1)
        self._carried_out += work
        if max(self._carried_out, outer * work // 2) > faults.MOST_CARDS:
            raise too_large("its loops carry out too many cards", faults.MOST_CARDS)
        self._passes, index = outer * len(values), card.f2
        try:
            for integers[index] in values:
                for step in steps:
                    step()
        except (Fault, ArithmeticError, ValueError) as error:
            raise _located(error, loop.lines[steps.index(step)]) from None
        self._passes = outer

    def _parameter(self, card: Card) -> Step:
        kind, how = card.code[0], card.code[1]
        if not card.f2:
            raise Fault("the parameter has no name")
        if kind == "I":
            return self._integer(card, how)
        reals, target, value = self.reals, self.name(card.f2, kind == "A"), self._value(card, how)

        def assign() -> None:
            reals[target()] = value()

        return assign

    def _integer(self, card: Card, how: str) -> Step:
        integers, reals, (target, first, text, second) = self.integers, self.reals, card[2:6]
        if how in "EASMD":
            value = self._chosen.get(card.line, number(text))
            if (constant := whole(value)) != value:
                raise Fault(f"'{text}' is not a whole number")
        if how == "E":
            return partial(integers.__setitem__, target, constant)
        if how in "R=":
            source = reals if how == "R" else integers
            return lambda: integers.__setitem__(target, whole(source[first]))
        symbol = _WITH_NUMBER.get(how, how)
        operation = quotient if symbol == "/" else _OPERATIONS[symbol]
        if how == "A":  # the commonest by far, and one that cannot grow quickly
            return lambda: integers.__setitem__(target, constant + integers[first])
        if how in _WITH_NUMBER:
            return lambda: integers.__setitem__(target, whole(operation(constant, integers[first])))
        return lambda: integers.__setitem__(
            target, whole(operation(integers[first], integers[second]))
        )

    def _value(self, card: Card, how: str) -> Callable[[], float]:
        indexed, integers = card.code[0] == "A", self.integers
        if how == "I":
            return lambda: float(integers[card.f3])
        constant = float(self._chosen.get(card.line, number(card.f4))) if how in "EASMDF" else 0.0
        if how == "E":
            return lambda: constant
        second = self.real(card.f5, indexed) if how in "+-*/(" else lambda: constant
        if how in "F(":
            if card.f3 not in _FUNCTIONS:
                raise Fault(f"'{card.f3}' is none of the functions {', '.join(_FUNCTIONS)}")
            function = _FUNCTIONS[card.f3]
            return lambda: function(second())
        first = self.real(card.f3, indexed)
        if how == "=":
            return first
        operation = _OPERATIONS[_WITH_NUMBER.get(how, how)]
        if how in _WITH_NUMBER:
            return lambda: operation(constant, first())
        return lambda: operation(first(), second())


class _Loop:
    def __init__(self, card: Card) -> None:
        self.card, self.increment = card, ""
        self.steps: list[Step] = []
        self.lines: list[int] = []

    def add(self, step: Step, line: int) -> None:
        self.steps.append(step)
        self.lines.append(line)


def _located(error: Exception, line: int) -> Fault:
    if isinstance(error, Fault):
        return Fault(error.cause, error.line or line)
    if isinstance(error, ZeroDivisionError):
        return Fault("it divides by zero", line)
    return Fault("the function is not defined at its argument, or overflows", line)
