"""Writes functions as sums of small elements, which are of few shapes.

CasADi differentiates a whole model in a sweep for each color of its sparsity, and a dense row or
column makes those as many as the variables. Elements are differentiated once for each shape.
A long sum inside an element becomes an inner value, which is such a sum in its turn.
"""

import math
from dataclasses import dataclass, field

from cutebench.problems.ampl.expressions import scaled, total
from cutebench.problems.ampl.operators import Op
from cutebench.problems.ampl.symbols import Expression

LONGEST_SUM = 40  # nodes of a sum or a defined variable that stays inside an element
LARGEST_ELEMENT = 200  # nodes
MOST_SHAPES = 100
MOST_LEVELS = 8  # of inner values within inner values
MOST_NESTING = 150  # of calls, which Python limits

_SUMS = {Op.PLUS, Op.MINUS, Op.SUM, Op.DEFINED}
_GUARDS = {Op.IF, Op.IMPLIES, Op.AND, Op.OR, Op.FORALL, Op.EXISTS}


class _Inseparable(Exception):
    """As a long recurrence is, or a product of many factors."""


@dataclass(slots=True)
class Element:
    inputs: dict[int, str] = field(default_factory=dict)  # each one's name in the shape
    parameters: list[float] = field(default_factory=list)
    shape: Expression = None  # in the variables v0, v1, … and p0, p1, …
    weight: float = 1.0
    size: int = 0


@dataclass(slots=True)
class Sum:
    """Its inputs are the variables, and after them the inner values."""

    constant: float = 0.0
    linear: list[tuple[int, float]] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)

    def inputs(self) -> list[int]:
        return [j for j, _ in self.linear] + [j for each in self.elements for j in each.inputs]


class Separation:
    """Of some functions of n variables. Each has at most one inner value that stays whole."""

    def __init__(self, n: int, functions: list[Expression]) -> None:
        self.n = n
        self.inner: dict[int, Sum] = {}
        self.whole: dict[int, Expression] = {}
        self.levels: dict[int, int] = {}  # each inner value needs only those of lower levels
        self._shapes: dict[Expression, Expression] = {}
        self._places: dict[tuple[int, bool], int | None] = {}
        self.sums = list(map(self._function, functions))

    def _function(self, expression: Expression) -> Sum:
        rest: list[Expression] = []
        found = self._sum(expression, 0, False, rest)
        if rest:
            place = self._new_place(level=0)
            self.whole[place] = total(rest)
            found.linear.append((place, 1.0))
        return found

    def _new_place(self, level: int) -> int:
        place = self.n + len(self.levels)
        self.levels[place] = level
        return place

    def _sum(
        self, root: Expression, depth: int, guarded: bool, rest: list[Expression] | None = None
    ) -> Sum:
        found, waiting = Sum(), [(root, 1.0)]
        while waiting:
            node, weight = waiting.pop()
            if type(node) is float:
                found.constant += weight * node
            elif type(node) is int:
                found.linear.append((node, weight))
            elif terms := _terms(node, weight):
                waiting += terms
            else:
                try:
                    self._add(found, node, weight, depth, guarded)
                except _Inseparable:
                    if rest is None:
                        raise
                    rest.append(scaled(weight, node))
        return found

    def _add(self, to: Sum, node: Expression, weight: float, depth: int, guarded: bool) -> None:
        if node[0] == Op.DEFINED:
            to.linear.append((self._inner(node, depth, guarded), weight))
            return
        # An inner value is always computed, so one in a conditional must be defined everywhere.
        if guarded:
            raise _Inseparable
        element = Element(weight=weight)
        shape = self._shape(node, element, depth, False)
        if len(self._shapes) >= MOST_SHAPES and shape not in self._shapes:
            raise _Inseparable
        element.shape = self._shapes.setdefault(shape, shape)
        to.elements.append(element)

    def _shape(self, node: Expression, element: Element, depth: int, guarded: bool) -> Expression:
        element.size += 1
        if type(node) is float:
            element.parameters.append(node)
            return f"p{len(element.parameters) - 1}"
        if type(node) is tuple and node[0] in _SUMS and node[1] > LONGEST_SUM:
            node = self._inner(node, depth, guarded)
        if type(node) is int:
            return element.inputs.setdefault(node, f"v{len(element.inputs)}")
        if element.size + len(node) > LARGEST_ELEMENT or depth > MOST_NESTING:
            raise _Inseparable
        op, guarded = node[0], guarded or node[0] in _GUARDS
        if op == Op.POWER and type(node[3]) is float and node[3].is_integer():
            # As a parameter, an exponent of 0 or 1 would give 0·∞ in the derivatives at 0.
            return op, 0, self._shape(node[2], element, depth + 1, guarded), node[3]
        return op, 0, *[self._shape(each, element, depth + 1, guarded) for each in node[2:]]

    def _inner(self, node: Expression, depth: int, guarded: bool) -> int:
        """A defined variable is worked through once, however often it is used."""
        key = id(node), guarded
        if key not in self._places and depth <= MOST_NESTING:
            self._places[key] = None
            found = self._sum(node[2] if node[0] == Op.DEFINED else node, depth + 2, guarded)
            level = 1 + max((self.levels.get(j, -1) for j in found.inputs()), default=-1)
            if level < MOST_LEVELS:
                self._places[key] = new = self._new_place(level)
                self.inner[new] = found
        if (place := self._places.get(key)) is None:
            raise _Inseparable
        return place


def _terms(node: Expression, weight: float) -> list[tuple[Expression, float]]:
    """The node as a weighted sum, last term first; or nothing if it is none."""
    op, left, right = node[0], node[2], node[-1]
    if op == Op.TIMES:
        factor, other = (left, right) if type(left) is float else (right, left)
        return [(other, weight * factor)] if type(factor) is float and math.isfinite(factor) else []
    if op in (Op.PLUS, Op.SUM) or (op == Op.DEFINED and node[1] <= LONGEST_SUM):
        return [(each, weight) for each in node[:1:-1]]
    if op == Op.MINUS:
        return [(right, -weight), (left, weight)]
    if op == Op.NEGATE:
        return [(left, -weight)]
    if type(right) is float and right and (op == Op.DIVIDE or (op == Op.POWER and right == 1)):
        return [(left, weight / right)]
    return []
