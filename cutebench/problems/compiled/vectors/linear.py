"""Vectors that are linear in nodes, and are not computed until something nonlinear needs them.

So a chain of weights, scales, reorderings and sums becomes one sparse product for each node.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from cutebench.problems.compiled.vectors.nodes import Graph, Node, Sum, Taken, Value, is_call
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices

CALL = 2000  # entries that take as long as one more call does
MOSTLY = 0.7  # with this share of the rows wanted, all are multiplied, which spares picking them


class Space(Graph):
    """Lays nodes end to end, so that one number is the address of a node's entry."""

    def __init__(self) -> None:
        super().__init__()
        self._start_of: dict[Node, int] = {}
        self.nodes: list[Node] = []
        self.starts = [0]

    def constant(self, values: Any) -> "Linear":
        none = np.zeros(0, dtype=np.intp)
        return Linear(self, np.array(values, dtype=float), none, none, np.zeros(0))

    def linear(self, value: Value, size: int) -> "Linear":
        """Constant factors and reorderings are peeled off, as they are free in a sparse product."""
        places, factors = np.arange(size), np.ones(size)
        while isinstance(value, Node):
            places = places * (value.size > 1)
            constants = [each for each in value.operands if not isinstance(each, Node)]
            if isinstance(value, Taken):
                places = value.indices[places]
            elif is_call(value, np.negative):
                factors = -factors
            elif is_call(value, np.multiply) and constants:
                factors = factors * np.broadcast_to(constants[0], value.size)[places]
            elif is_call(value, np.divide) and not isinstance(value.operands[1], Node):
                factors = factors / np.broadcast_to(constants[0], value.size)[places]
            else:
                addresses = self._start(value) + places
                return Linear(self, np.zeros(size), np.arange(size), addresses, factors)
            value = next(each for each in value.operands if isinstance(each, Node))
        return self.constant(np.broadcast_to(value, size))

    def summed(self, size: int, parts: Sequence[tuple[Indices, "Linear"]]) -> "Linear":
        """Each part's entries are added at the places that come with it. A place of -1 is none."""
        constant, entries = np.zeros(size + 1), []
        for places, part in parts:
            if part.constant.any():
                np.add.at(constant, places, part.constant)
            rows = places[part.rows]
            kept = slice(None) if rows.min(initial=0) >= 0 else rows >= 0
            entries.append((rows[kept], part.addresses[kept], part.factors[kept]))
        if not any(rows.size for rows, _, _ in entries):
            return self.constant(constant[:-1])
        rows, addresses, factors = map(np.concatenate, zip(*entries, strict=True))
        # Factors that cancel keep their entry, and with it a NaN.
        matrix = coo_array((factors, (rows, addresses)), shape=(size, self.starts[-1])).tocsr()
        rows = np.repeat(np.arange(size), np.diff(matrix.indptr))
        return Linear(self, constant[:-1], rows, matrix.indices.astype(np.intp), matrix.data)

    def _start(self, node: Node) -> int:
        if node not in self._start_of:
            self._start_of[node] = self.starts[-1]
            self.nodes.append(node)
            self.starts.append(self.starts[-1] + node.size)
        return self._start_of[node]


@dataclass(frozen=True, eq=False)
class Linear:
    """constant[i] + Σ factor · (the entry at address), over the terms whose row is i."""

    space: Space
    constant: Vector
    rows: Indices  # in order
    addresses: Indices
    factors: Vector

    @property
    def size(self) -> int:
        return self.constant.size

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.rows, minlength=self.size)

    def scaled(self, by: Vector) -> "Linear":
        constant = np.where(self.constant == 0, 0.0, self.constant * by)
        return replace(self, constant=constant, factors=self.factors * by[self.rows])

    def take(self, rows: Indices) -> "Linear":
        """Sums that would be repeated are computed first."""
        if rows.size == self.size and np.array_equal(rows, np.arange(self.size)):
            return self
        repeated = self.counts[rows].sum() > self.rows.size + rows.size + CALL
        return (self.settled if repeated else self)._take(rows)

    def times(self, other: "Linear") -> "Linear":
        """Entry by entry. A constant 0 gives 0, as it stands for a term that is absent."""
        ours, theirs = self.counts > 0, other.counts > 0
        if (both := ours & theirs).all():
            return self._product(other)
        parts = []
        for first, second, chosen in ((self, other, ~theirs), (other, self, theirs & ~ours)):
            rows = np.flatnonzero(chosen & (second.constant != 0))
            parts.append((rows, first._take(rows).scaled(second.constant[rows])))
        rows = np.flatnonzero(both)
        if rows.size > MOSTLY * self.size:
            parts.append((rows, self._product(other)._take(rows)))
        elif rows.size:
            parts.append((rows, self._take(rows)._product(other._take(rows))))
        return self.space.summed(self.size, parts)

    @cached_property
    def settled(self) -> "Linear":
        """The same values, with at most one term in a row."""
        if not (self.counts + (self.constant != 0) > 1).any():
            return self
        rows = np.flatnonzero(self.counts)
        computed = self.space.linear(self._take(rows).node, rows.size)
        constant = np.where(self.counts > 0, 0.0, self.constant)
        return Linear(self.space, constant, rows, computed.addresses, computed.factors)

    @cached_property
    def node(self) -> Sum:
        owners = np.searchsorted(self.space.starts, self.addresses, side="right") - 1
        order = np.argsort(owners, kind="stable")
        nodes, matrices = [], []
        for terms in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            if terms.size:
                owner = owners[terms[0]]
                columns = self.addresses[terms] - self.space.starts[owner]
                nodes.append(self.space.nodes[owner])
                matrices.append((self.rows[terms], columns, self.factors[terms]))
        return Sum(self.size, tuple(nodes), self.constant, matrices)

    def value(self) -> Node:
        """As a node, which is no new one where entries are only picked out."""
        factors, node = self._factored
        return node if self.counts.all() and (factors == 1).all() else self.node

    def _take(self, rows: Indices) -> "Linear":
        counts = self.counts[rows]
        new_rows = np.repeat(np.arange(rows.size), counts)
        shifts = np.cumsum(self.counts)[rows] - np.cumsum(counts)
        terms = np.arange(new_rows.size) + shifts[new_rows]
        parts = (new_rows, self.addresses[terms], self.factors[terms])
        return Linear(self.space, self.constant[rows], *parts)

    @cached_property
    def _factored(self) -> tuple[Vector, Node]:
        """Constants and a node whose product is right in each row that is not constant."""
        factors = np.ones(self.size)
        if self.rows.size and self.counts.max() == 1 and not self.constant[self.rows].any():
            owner = bisect_right(self.space.starts, self.addresses.min()) - 1
            source, places = self.space.nodes[owner], self.addresses - self.space.starts[owner]
            if places.max() < source.size:
                indices = np.minimum(np.arange(self.size), source.size - 1)
                indices[self.rows], factors[self.rows] = places, self.factors
                return factors, self.space.taken(source, indices)
        return factors, self.node

    def _product(self, other: "Linear") -> "Linear":
        (ours, first), (theirs, second) = self._factored, other._factored
        product = self.space.call(np.multiply, first, second)
        return self.space.linear(product, self.size).scaled(ours * theirs)
