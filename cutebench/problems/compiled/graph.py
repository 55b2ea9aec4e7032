"""CasADi expressions for a Structure's functions and their sparse derivatives.

Only the small element and group functions are differentiated. Their results are mapped over all
members and combined by constant sparse matrices, so that cost is linear in the problem's size.
"""

from collections.abc import Callable
from functools import cached_property

import casadi
import numpy as np
from casadi import MX
from scipy.sparse import csr_array

from cutebench.problems.compiled.buffered import Expressions, constant, transposed_sparsity
from cutebench.problems.compiled.frame import Frame
from cutebench.problems.compiled.structure import Family, Part, Structure
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices, Layout, free_positions, joined


class Groups:
    """Some of a problem's groups, as functions of its free variables `x`."""

    def __init__(self, part: Part, frame: Frame, x: MX) -> None:
        self.x = x
        self.count = part.scales.size
        self.position = free_positions(frame.lower, frame.upper)
        self.full_x = _with_fixed(x, self.position, frame.lower)
        self.linear, self.constants, self.scales = part.linear, part.constants, part.scales
        self.elements, self.weights, self.nonlinear = part.elements, part.weights, part.groups

    def values(self) -> MX:
        return self._group_derivative(0, trivial=self._arguments)

    def jacobian_transposed(self) -> MX:
        layout, entries = self._argument_jacobian
        slopes = self._group_derivative(1, trivial=MX.ones(self.count))
        return MX(transposed_sparsity(layout.pattern), entries * _take(slopes, layout.rows))

    def hessian(self, multipliers: MX) -> MX:
        """The Hessian of multipliersᵀ·values."""
        n = self.x.numel()
        slopes = multipliers * self._group_derivative(1, trivial=MX.ones(self.count))
        owners, rows, columns = self._second_derivative_entries()
        factors = _take(_times(csr_array(self.weights.T), slopes), owners)
        layout = Layout.of(rows, columns, (n, n))
        entries = _summed(layout, factors * _mapped(self.elements, self.full_x, 2))
        hessian = MX(transposed_sparsity(layout.pattern), entries)
        if not self.nonlinear:
            return hessian

        # Σ multiplier · g″ ∇a ∇aᵀ, over the nonlinear groups alone: it fills each one's block.
        layout, entries = self._argument_jacobian
        curved = np.isin(layout.rows, joined([family.members for family in self.nonlinear]))
        part = Layout.of(layout.rows[curved], layout.pattern.indices[curved], (self.count, n))
        entries = _take(entries, np.flatnonzero(curved))
        curvatures = multipliers * self._group_derivative(2, trivial=MX.zeros(self.count))
        sparsity = transposed_sparsity(part.pattern)
        weighted = MX(sparsity, entries * _take(curvatures, part.rows))
        return hessian + casadi.mtimes(weighted, MX(sparsity, entries).T)

    @cached_property
    def _arguments(self) -> MX:
        elements = _times(self.weights, _mapped(self.elements, self.full_x, 0))
        return _times(self.linear, self.full_x) + elements - _column(self.constants)

    def _group_derivative(self, order: int, trivial: MX) -> MX:
        """Each group's g, g′ or g″ over its scale; `trivial` holds it for g(a) = a."""
        result = trivial
        if self.nonlinear:
            members = joined([family.members for family in self.nonlinear])
            source = np.arange(self.count)
            source[members] = self.count + np.arange(members.size)
            computed = _mapped(self.nonlinear, self._arguments, order)
            result = _take(casadi.vertcat(trivial, computed), source)
        return result if (self.scales == 1).all() else result / _column(self.scales)

    @cached_property
    def _argument_jacobian(self) -> tuple[Layout, MX]:
        """The pattern of ∂a/∂x, and its stored values."""
        variables = joined([family.inputs.ravel() for family in self.elements])
        owners = self._owners(lambda family: family.inputs.shape[1])
        chain = self.weights[:, owners].tocoo()  # group by entry of an element's gradient
        linear = self.linear.tocoo()
        rows = joined([chain.row, linear.row])
        columns = self.position[joined([variables[chain.col], linear.col])]
        layout = Layout.of(rows, columns, (self.count, self.x.numel()))

        fixed_part = layout.assemble(np.concatenate([np.zeros(chain.nnz), linear.data])).data
        varying = layout.kept < chain.nnz
        chosen = layout.kept[varying]
        combine = csr_array(
            (chain.data[chosen], (layout.slots[varying], chain.col[chosen])),
            shape=(layout.pattern.nnz, variables.size),
        )
        return layout, _column(fixed_part) + _times(combine, _mapped(self.elements, self.full_x, 1))

    def _second_derivative_entries(self) -> tuple[Indices, Indices, Indices]:
        """The element, row and column of each value that `_mapped` gives for order 2."""
        rows = [each.inputs[:, each.formulas.hessian_rows].ravel() for each in self.elements]
        columns = [each.inputs[:, each.formulas.hessian_columns].ravel() for each in self.elements]
        owners = self._owners(lambda family: len(family.formulas.hessian_rows))
        return owners, self.position[joined(rows)], self.position[joined(columns)]

    def _owners(self, entries_each: Callable[[Family], int]) -> Indices:
        counts = [np.full(family.members.size, entries_each(family)) for family in self.elements]
        return np.repeat(np.arange(self.weights.shape[1]), joined(counts))


def expressions(structure: Structure) -> Expressions:
    position = free_positions(structure.frame.lower, structure.frame.upper)
    free = np.flatnonzero(position >= 0)
    x = MX.sym("x", free.size)
    objective, constraints = (Groups(part, structure.frame, x) for part in structure.parts)
    quadratic = structure.quadratic
    product = _times(quadratic, objective.full_x)

    def hessian(multipliers: MX, weight: MX) -> MX:
        of_objective = objective.hessian(MX.ones(objective.count)) + constant(
            quadratic[free][:, free]
        )
        return constraints.hessian(multipliers) + weight * of_objective

    half_square = casadi.dot(objective.full_x, product) / 2 if quadratic.nnz else 0
    return Expressions(
        x=x,
        objective=casadi.sum1(objective.values()) + half_square,
        gradient=casadi.sum2(objective.jacobian_transposed()) + _take(product, free),
        constraints=constraints.values(),
        jacobian_transposed=constraints.jacobian_transposed(),
        hessian_transposed=hessian,
    )


def _with_fixed(x: MX, position: Indices, fixed_values: Vector) -> MX:
    """All the variables, from the free ones."""
    fixed = np.flatnonzero(position < 0)
    if not fixed.size:
        return x
    source = position.copy()
    source[fixed] = x.numel() + np.arange(fixed.size)
    return _take(casadi.vertcat(x, _column(fixed_values[fixed])), source)


def _mapped(families: list[Family], source: MX, order: int) -> MX:
    """The stored values of a derivative of every member, end to end."""
    parts = [MX(0, 1)]
    for family in families:
        count, width = family.inputs.shape
        inputs = casadi.reshape(_take(source, family.inputs.ravel()), width, count)
        parameters = casadi.reshape(_column(family.parameters.ravel()), family.parameters.T.shape)
        parts.append(casadi.vec(family.formulas.by_order[order].map(count)(inputs, parameters)))
    return casadi.vertcat(*parts)


def _summed(layout: Layout, entries: MX) -> MX:
    shape = (layout.pattern.nnz, entries.numel())
    return _times(
        csr_array((np.ones(layout.kept.size), (layout.slots, layout.kept)), shape), entries
    )


def _times(matrix: csr_array, vector: MX) -> MX:
    if not matrix.nnz:
        return MX.zeros(matrix.shape[0])
    return casadi.mac(constant(matrix), vector, MX.zeros(matrix.shape[0]))


def _take(vector: MX, indices: Indices) -> MX:
    return casadi.vec(casadi.densify(vector).nz[indices.tolist()]) if indices.size else MX(0, 1)


def _column(values: Vector) -> casadi.DM:
    return casadi.DM(values.tolist()) if values.size else casadi.DM(0, 1)
