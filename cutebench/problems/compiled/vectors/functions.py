"""A Structure's programs, as the fields of a Problem."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_multipliers, as_vector
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.compiled.vectors.groups import Entries, Groups, assembled
from cutebench.problems.compiled.vectors.linear import Linear, Space
from cutebench.problems.compiled.vectors.nodes import Input, Node
from cutebench.problems.compiled.vectors.program import Program
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Layout, free_positions, with_values

quietly = np.errstate(all="ignore")  # constants may be undefined too

RUN = 600  # entries that are gathered in the time that it takes to start copying a slice

Pair = tuple[Program, Program | None]  # for f, and for multipliersᵀc if that can be other than 0


class _Recording:
    """A problem's functions as linear forms. It is large, and is dropped once they are programs."""

    def __init__(self, structure: Structure, inputs: tuple[Vector, Vector, Vector]) -> None:
        self.space = Space()
        self._inputs: dict[Node, Vector] = {Input(each.size): each for each in inputs}
        x, multipliers, v = self._inputs
        self._position = free_positions(structure.frame.lower, structure.frame.upper)
        self._n, self._quadratic = v.size, structure.quadratic.tocoo()
        self._objective, self._constraints = (
            Groups(self.space, part, x, self._position) for part in structure.parts
        )
        self._x, self._multipliers = (
            self.space.linear(each, each.size) for each in (x, multipliers)
        )
        self._v = v
        self._ones = self.space.constant(np.ones(self._objective.count))

    def objective(self) -> Program:
        size = self._x.size
        halves = self.space.summed(size, [self._quadratic_times(self._x)]).scaled(
            np.full(size, 0.5)
        )
        parts = (self._objective.values(), halves.times(self._x))
        return self._program(self.space.summed(1, [(np.zeros(p.size, int), p) for p in parts]))

    def gradient(self) -> Program:
        rows, products = self._quadratic_times(self._x)
        parts = [*self._objective.gradient(), (self._position[rows], products)]
        return self._program(self.space.summed(self._n, parts))

    def constraints(self) -> Program:
        return self._program(self._constraints.values())

    def jacobian(self) -> tuple[csr_array, Program]:
        layout, values = self._constraints.jacobian()
        return layout.pattern, self._program(values)

    def hessian(self) -> tuple[csr_array, Pair]:
        """The upper triangle is computed, and mirrored."""
        quadratic, shape = self._quadratic, (self._n, self._n)
        upper = quadratic.row <= quadratic.col
        cells = (self._position[each[upper]] for each in (quadratic.row, quadratic.col))
        given = (next(cells), next(cells), self.space.constant(quadratic.data[upper]))
        of_f = [*self._objective.hessian(self._ones), given]
        of_c = self._constraints.hessian(self._multipliers)
        half, values = assembled(self.space, shape, _upper(of_f), _upper(of_c))
        rows, columns = half.rows, half.pattern.indices
        whole = Layout.of(np.append(rows, columns), np.append(columns, rows), shape)
        source = np.empty(whole.pattern.nnz, dtype=np.intp)
        source[whole.slots] = np.tile(np.arange(rows.size), 2)
        return whole.pattern, self._pair(*(each.take(source) for each in values))

    def product(self) -> Pair:
        free = np.flatnonzero(self._position >= 0)
        v = self.space.summed(self._x.size, [(free, self.space.linear(self._v, self._n))])
        rows, products = self._quadratic_times(v)
        of_f = [*self._objective.product(self._ones, v), (self._position[rows], products)]
        of_c = self._constraints.product(self._multipliers, v)
        return self._pair(*(self.space.summed(self._n, each) for each in (of_f, of_c)))

    def _quadratic_times(self, vector: Linear) -> tuple[Any, Linear]:
        matrix = self._quadratic
        return matrix.row, vector.take(matrix.col).scaled(matrix.data)

    def _program(self, result: Linear) -> Program:
        return Program(result.node, self._inputs)

    def _pair(self, of_f: Linear, of_c: Linear) -> Pair:
        return self._program(of_f), self._program(of_c) if of_c.rows.size else None


def _upper(entries: Entries) -> Entries:
    return [(np.minimum(i, j), np.maximum(i, j), values) for i, j, values in entries]


def _loader(whole: Vector, is_free: Any) -> Callable[[Vector], None]:
    """It puts the free variables among the fixed ones, which `whole` holds."""
    position, fixed = np.cumsum(is_free) - 1, np.flatnonzero(~is_free)
    edges, values = np.flatnonzero(np.diff(is_free, prepend=False, append=False)), whole[fixed]

    def by_indices(x: Vector) -> None:
        x.take(position, None, whole, "clip")
        whole[fixed] = values

    if edges.size // 2 > 1 + whole.size // RUN:
        return by_indices
    runs = [(whole[i:j], slice(position[i], position[j - 1] + 1)) for i, j in edges.reshape(-1, 2)]

    def by_runs(x: Vector) -> None:
        for target, run in runs:
            target[:] = x[run]

    return by_runs


class Vectorized:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        is_free = free_positions(structure.frame.lower, structure.frame.upper) >= 0
        self._n, self._m = int(is_free.sum()), structure.constraint_groups.size
        self._inputs = np.array(structure.frame.lower), np.zeros(self._m), np.zeros(self._n)
        self._load = _loader(self._inputs[0], is_free)

    @quietly
    def functions(self) -> dict[str, Any]:
        """The Problem's fields that evaluate. Second derivatives are built when first asked for."""
        recording, load, n = _Recording(self._structure, self._inputs), self._load, self._n
        pattern, of_jacobian = recording.jacobian()

        def evaluating(program: Program, finish: Callable[[Vector], Any]) -> Any:
            def evaluate(x: Vector) -> Any:
                load(as_vector(x, n))
                return finish(program())

            def constant(x: Vector) -> Any:
                as_vector(x, n)
                return finish(program())

            return constant if program.is_constant else evaluate

        def hessian(x: Vector, multipliers: Any = None, objective_weight: float = 1.0) -> csr_array:
            cells, programs = self._hessian
            return with_values(cells, self._weighted(programs, x, multipliers, objective_weight))

        def product(
            x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0
        ) -> Vector:
            self._inputs[2][:] = as_vector(v, n, "v")
            return self._weighted(self._product, x, multipliers, objective_weight)

        return {
            "objective": evaluating(recording.objective(), np.ndarray.item),
            "gradient": evaluating(recording.gradient(), np.ndarray.copy),
            "constraints": evaluating(recording.constraints(), np.ndarray.copy),
            "jacobian": evaluating(of_jacobian, lambda values: with_values(pattern, values.copy())),
            "hessian": hessian,
            "hessian_product": product,
            "prepare": lambda name: self._hessian if name == "hessian" else self._product,
            "jacobian_pattern": pattern.copy,
            "hessian_pattern": lambda: self._hessian[0].copy(),
        }

    @cached_property
    @quietly
    def _hessian(self) -> tuple[csr_array, Pair]:
        return _Recording(self._structure, self._inputs).hessian()

    @cached_property
    @quietly
    def _product(self) -> Pair:
        return _Recording(self._structure, self._inputs).product()

    @quietly
    def _weighted(self, programs: Pair, x: Vector, multipliers: Any, weight: float) -> Vector:
        self._load(as_vector(x, self._n))
        self._inputs[1][:] = as_multipliers(multipliers, self._m)
        of_f, of_c = programs
        if not weight and of_c:
            return of_c().copy()
        if weight == 1:
            return of_f() + of_c() if of_c else of_f().copy()
        total = weight * of_f()
        return np.add(total, of_c(), total) if of_c else total
