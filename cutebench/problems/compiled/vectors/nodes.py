"""Operations on vectors, recorded so that each is done once, and at once if it is constant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices

MOST_MULTIPLIED = 16  # a whole power up to this is faster by products than by `pow`
SPARE = 1.2  # times as many entries as are wanted may be computed, if that spares gathering them

_serials = count()


@dataclass(eq=False, repr=False)
class Node:
    """A vector that depends on the point. One of size 1 stands for that value in every place."""

    size: int
    operands: tuple[Any, ...] = ()
    serial: int = field(default_factory=_serials.__next__, init=False)  # later than its operands'


class Input(Node):
    pass


@dataclass(eq=False, repr=False)
class Call(Node):
    """`function(*operands, out)`, entry by entry."""

    function: Callable[..., Any] = np.positive


@dataclass(eq=False, repr=False)
class Taken(Node):
    """Entries of its one operand. Evenly spaced ones cost nothing, as they are a `view` of it."""

    indices: Any = None
    view: slice | None = None


@dataclass(eq=False, repr=False)
class Foreign(Node):
    """`bind(operand, out)` makes the call that fills it."""

    bind: Any = None


@dataclass(eq=False, repr=False)
class Sum(Node):
    """A constant, plus a sparse matrix times each operand."""

    constant: Any = None
    matrices: Any = ()  # for each operand: the rows in order, the columns and the values


Value = Node | Vector | float


def evenly_spaced(indices: Indices) -> slice | None:
    """The same entries as a slice. One index that is repeated becomes one entry."""
    first, last = int(indices[0]), int(indices[-1])
    step = int(indices[1]) - first if indices.size > 1 else 0
    if step < 0 or last != first + step * (indices.size - 1) or (np.diff(indices) != step).any():
        return None
    return slice(first, last + 1, step or 1)


def uniform(values: Any) -> Any:
    """One number, where all are equal."""
    values = np.asarray(values, dtype=float)
    first = values.flat[0]
    return float(first) if values.size == 1 or (values == first).all() else values


def choose(condition: Any, if_true: Any, if_false: Any, out: Any = None) -> Any:
    """What is not chosen may be NaN."""
    chosen = np.where(condition != 0, if_true, if_false)
    if out is not None:
        out[:] = chosen
    return chosen


class Graph:
    def __init__(self) -> None:
        self._known: dict[Any, Node] = {}

    def taken(self, source: Node, indices: Indices) -> Node:
        if source.size == 1:
            return source
        if isinstance(source, Taken):
            return self.taken(source.operands[0], source.indices[indices])
        view = evenly_spaced(indices)
        if view == slice(0, source.size, 1):
            return source
        if view and indices[0] == indices[-1]:
            indices = indices[:1]
        key = (source, indices.astype(np.intp).tobytes())
        return self._known.setdefault(key, Taken(indices.size, (source,), indices, view))

    def call(self, function: Callable[..., Any], *operands: Any) -> Value:
        nodes = [each for each in operands if isinstance(each, Node)]
        if not nodes:
            return uniform(function(*operands))
        if (simpler := self._simpler(function, *operands)) is not None:
            return simpler
        if stencil := self._stencil(operands):
            stretches, indices = stencil
            result = self.call(function, *stretches)
            return self.taken(result, indices) if isinstance(result, Node) else result
        parts = [
            each if isinstance(each, Node) else np.asarray(each).tobytes() for each in operands
        ]
        key = (function, frozenset(parts) if function in (np.add, np.multiply) else tuple(parts))
        size = max(getattr(each, "size", 1) for each in operands)
        return self._known.setdefault(key, Call(size, operands, function))

    def _stencil(self, operands: tuple[Any, ...]) -> tuple[list[Any], Indices] | None:
        """Stretches of the sources to operate on, and the entries to take from the result.

        Operands that are taken at fixed distances from each other are then never gathered, and
        what members share, such as the sine of a variable, is computed once.
        """
        vectors = [each for each in operands if getattr(each, "size", 1) > 1]
        if not vectors or not all(isinstance(each, Taken) for each in vectors):
            return None
        first = vectors[0]
        if all(each is first for each in vectors) and first.operands[0].size <= SPARE * first.size:
            return [
                first.operands[0] if each is first else each for each in operands
            ], first.indices
        if all(each.view for each in vectors):
            return None
        steps = first.indices - first.indices.min()
        stretch = np.arange(steps.max() + 1)
        if stretch.size > SPARE * first.size:
            return None
        starts = {each: each.indices[0] - steps[0] for each in vectors}
        if not all(np.array_equal(each.indices, steps + start) for each, start in starts.items()):
            return None
        views = {each: self.taken(each.operands[0], stretch + starts[each]) for each in vectors}
        return [views.get(each, each) for each in operands], steps

    def _simpler(self, function: Callable[..., Any], *operands: Any) -> Value | None:
        """Only what keeps every NaN and infinity: 0·a is not 0."""
        first, last = operands[0], operands[-1]
        if function is choose and isinstance(first, float):
            return operands[1] if first else last
        neutral = 0.0 if function in (np.add, np.subtract) else 1.0
        if function in (np.add, np.multiply) and isinstance(first, float) and first == neutral:
            return last
        if function is np.add and (joined := self._branches(first, last)) is not None:
            return joined
        if not isinstance(last, float):
            return None
        if function in (np.add, np.subtract, np.multiply, np.divide, np.power) and last == neutral:
            return first
        if function is np.power and last.is_integer() and abs(last) <= MOST_MULTIPLIED:
            return self._power(first, int(last))
        return None

    def _power(self, base: Value, exponent: int) -> Value:
        if exponent < 0:
            return self.call(np.divide, 1.0, self._power(base, -exponent))
        if exponent < 2:
            return base if exponent else 1.0
        even = self.call(np.square, self._power(base, exponent // 2))
        return self.call(np.multiply, even, base) if exponent % 2 else even

    def _branches(self, first: Any, second: Any) -> Value | None:
        """CasADi spells a choice as (c ? a : 0) + (not c ? b : 0)."""
        for each in (first, second):
            if not (is_call(each, choose) and np.array_equal(each.operands[2], 0.0)):
                return None
        condition, opposite = first.operands[0], second.operands[0]
        if is_call(opposite, np.logical_not) and opposite.operands[0] is condition:
            return self.call(choose, condition, first.operands[1], second.operands[1])
        return None


def is_call(value: Any, function: Callable[..., Any]) -> bool:
    return isinstance(value, Call) and value.function is function
