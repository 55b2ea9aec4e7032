"""The values and derivatives of some of a problem's groups, as linear forms in nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutebench.problems.compiled.structure import Part
from cutebench.problems.compiled.vectors.linear import Linear, Space
from cutebench.problems.compiled.vectors.members import Members, by_stencil
from cutebench.problems.compiled.vectors.nodes import Node
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices, Layout, joined

Placed = list[tuple[Indices, Linear]]  # vectors to be added, each at its places
Entries = list[tuple[Indices, Indices, Linear]]  # of a matrix: rows, columns and values


@dataclass(frozen=True)
class _Uses:
    """A family of elements, and each use of one by a group."""

    elements: Members
    variables: Indices  # a row for each of the formula's: its place among the free, or -1
    groups: Indices
    members: Indices
    weights: Vector


class Groups:
    def __init__(self, space: Space, part: Part, x: Node, position: Indices) -> None:
        """`x` holds all the variables, and `position` gives their places among the free ones."""
        self._space, self._part, self._x, self._position = space, part, x, position
        self.count, self._n = part.scales.size, int(position.max()) + 1
        self._linear = part.linear.tocoo()
        self._uses, weights, start = [], part.weights.tocsc(), 0
        for family in part.elements:
            for chosen in by_stencil(family):
                used, some = weights[:, start + chosen].tocoo(), family.only(chosen)
                elements, variables = Members(space, some, x, some.inputs), position[some.inputs.T]
                self._uses.append(_Uses(elements, variables, used.row, used.col, used.data))
            start += family.members.size

    def values(self) -> Linear:
        return self._group_derivative(0, trivial=self._arguments)

    def gradient(self) -> Placed:
        """Of the sum of the groups."""
        return self._pulled_back(self._slopes)

    def jacobian(self) -> tuple[Layout, Linear]:
        layout, entries = self._argument_jacobian(np.ones(self.count, dtype=bool))
        return layout, entries.times(self._slopes.take(layout.rows))

    def hessian(self, multipliers: Linear) -> Entries:
        """One of each pair of entries that mirror each other, for multipliersᵀ·values."""
        entries: Entries = []
        slopes = multipliers.times(self._slopes)
        for uses in self._uses:
            factors = self._for_elements(uses, slopes)
            for members, i, j, second in uses.elements.second_derivatives():
                if np.any(i <= j):
                    rows = np.where(i <= j, uses.variables[i, members], -1)
                    columns = uses.variables[j, members]
                    twice = 1.0 + (i < j) * (rows == columns)  # one variable may be given twice
                    values = factors.take(members).times(second).scaled(twice)
                    entries.append((rows, columns, values))
        if self._nonlinear:  # Σ multiplier · g″ ∇a ∇aᵀ
            layout, first = self._argument_jacobian(self._part.is_nonlinear)
            scaled = first.times(self._curvatures(multipliers).take(layout.rows))
            left, right = _pairs(layout)
            products = scaled.take(left).times(first.take(right))
            entries.append((layout.pattern.indices[left], layout.pattern.indices[right], products))
        return entries

    def product(self, multipliers: Linear, v: Linear) -> Placed:
        """That Hessian times v, which is given for all the variables: ∇'s derivative along v."""
        placed: Placed = []
        slopes = multipliers.times(self._slopes)
        changes = [(self._linear.row, v.take(self._linear.col).scaled(self._linear.data))]
        for uses in self._uses:
            elements, factors = uses.elements, self._for_elements(uses, slopes)
            placed += zip(uses.variables, map(factors.times, elements.along(v)), strict=True)
            if self._part.is_nonlinear[uses.groups].any():
                parts = zip(elements.derivative(1), elements.family.inputs.T, strict=True)
                every = np.arange(elements.size)
                terms = [(every, first.times(v.take(column))) for first, column in parts]
                changes.append(self._in_groups(uses, self._space.summed(elements.size, terms)))
        if self._nonlinear:
            change = self._space.summed(self.count, changes)
            placed += self._pulled_back(self._curvatures(multipliers).times(change))
        return placed

    @cached_property
    def _arguments(self) -> Linear:
        x, linear = self._space.linear(self._x, self._x.size), self._linear
        parts = [
            (np.arange(self.count), self._space.constant(-self._part.constants)),
            (linear.row, x.take(linear.col).scaled(linear.data)),
            *(self._in_groups(uses, uses.elements.derivative(0)[0]) for uses in self._uses),
        ]
        return self._space.summed(self.count, parts)

    @cached_property
    def _nonlinear(self) -> list[Members]:
        families = self._part.groups
        arguments = (self._arguments.take(family.members).value() for family in families)
        return [
            Members(self._space, family, source, np.arange(family.members.size)[:, None])
            for family, source in zip(families, arguments, strict=True)
        ]

    def _group_derivative(self, order: int, trivial: Linear) -> Linear:
        """Each group's g, g′ or g″ over its scale; `trivial` holds it for g(a) = a."""
        others = np.flatnonzero(~self._part.is_nonlinear)
        parts = [(each.family.members, each.derivative(order)[0]) for each in self._nonlinear]
        total = self._space.summed(self.count, [(others, trivial.take(others)), *parts])
        return total.scaled(1 / self._part.scales)

    @cached_property
    def _slopes(self) -> Linear:
        return self._group_derivative(1, trivial=self._space.constant(np.ones(self.count)))

    def _curvatures(self, multipliers: Linear) -> Linear:
        second = self._group_derivative(2, trivial=self._space.constant(np.zeros(self.count)))
        return multipliers.times(second)

    def _pulled_back(self, factors: Linear) -> Placed:
        """Σ factor · ∇a, over the groups."""
        factors, linear = factors.settled, self._linear
        placed = [(self._position[linear.col], factors.take(linear.row).scaled(linear.data))]
        for uses in self._uses:
            firsts = map(self._for_elements(uses, factors).times, uses.elements.derivative(1))
            placed += zip(uses.variables, firsts, strict=True)
        return placed

    def _argument_jacobian(self, wanted: Indices) -> tuple[Layout, Linear]:
        """The pattern of ∂a/∂x in the rows of the wanted groups, and its stored values."""
        linear = self._linear
        entries = [(linear.row, self._position[linear.col], self._space.constant(linear.data))]
        for uses in self._uses:
            for places, first in zip(uses.variables, uses.elements.derivative(1), strict=True):
                entries.append((uses.groups, places[uses.members], self._in_groups(uses, first)[1]))
        entries = [(np.where(wanted[i], i, -1), j, values) for i, j, values in entries]
        layout, (values,) = assembled(self._space, (self.count, self._n), entries)
        return layout, values

    def _in_groups(self, uses: _Uses, values: Linear) -> tuple[Indices, Linear]:
        return uses.groups, values.take(uses.members).scaled(uses.weights)

    def _for_elements(self, uses: _Uses, factors: Linear) -> Linear:
        """Each element's sum of weight · factor, over the groups that use it."""
        weighted = factors.take(uses.groups).scaled(uses.weights)
        return self._space.summed(uses.elements.size, [(uses.members, weighted)]).settled


def assembled(
    space: Space, shape: tuple[int, int], *matrices: Entries
) -> tuple[Layout, list[Linear]]:
    """The pattern that these matrices share, and the stored values of each on it."""
    every = [each for entries in matrices for each in entries]
    rows, columns = joined([each[0] for each in every]), joined([each[1] for each in every])
    layout = Layout.of(rows, columns, shape)
    slots = np.full(rows.size, -1)
    slots[layout.kept] = layout.slots
    places = iter(np.split(slots, np.cumsum([each[0].size for each in every], dtype=int)))
    return layout, [
        space.summed(layout.pattern.nnz, [(next(places), values) for _, _, values in entries])
        for entries in matrices
    ]


def _pairs(layout: Layout) -> tuple[Indices, Indices]:
    """Each stored value, with itself and with each later one of its row."""
    own = np.arange(layout.pattern.nnz)
    counts = layout.pattern.indptr[layout.rows + 1] - own
    left = np.repeat(own, counts)
    return left, np.arange(left.size) - np.repeat(np.cumsum(counts) - counts - own, counts)
