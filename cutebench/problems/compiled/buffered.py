"""CasADi expressions as a Problem, called on NumPy arrays without the cost of converting them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_multipliers, as_vector
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import with_values

Expression = Any  # casadi.MX or casadi.SX


@dataclass(frozen=True)
class Expressions:
    """Matrices are given transposed, because CasADi stores by column and CSR by row."""

    x: Expression
    objective: Expression
    gradient: Expression
    constraints: Expression
    jacobian_transposed: Expression
    hessian_transposed: Callable[[Expression, Expression], Expression]  # multipliers, f's weight
    product: Callable[[Expression, Expression, Expression], Expression] | None = None  # and v

    def functions(self, unrolled: bool = False) -> dict[str, Any]:
        """The Problem's fields that evaluate. The Hessian is built when first asked for.

        An `unrolled` graph becomes scalar operations, which run several times as fast and take
        more memory. The Hessian, which can have far more of them, is never unrolled.
        """
        dense = map(casadi.densify, (self.objective, self.gradient, self.constraints))
        objective, gradient, constraints, jacobian = (
            _Buffered([self.x], output, unrolled) for output in (*dense, self.jacobian_transposed)
        )
        _ = jacobian.pattern

        n, m, symbol = self.x.numel(), self.constraints.numel(), type(self.x).sym

        @cache
        def second(name: str) -> _Buffered:
            inputs = [symbol("multipliers", m), symbol("weight")]
            if name == "hessian":
                return _Buffered([self.x, *inputs], self.hessian_transposed(*inputs))
            if not self.product:
                return second("hessian")
            inputs.append(symbol("v", n))
            return _Buffered([self.x, *inputs], casadi.densify(self.product(*inputs)))

        def hessian(x: Vector, multipliers: Any = None, objective_weight: float = 1.0) -> csr_array:
            function = second("hessian")
            function.arguments[1][:] = as_multipliers(multipliers, m)
            function.arguments[2][0] = objective_weight
            return function.transposed(x)

        def product(
            x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0
        ) -> Vector:
            function = second("hessian_product")
            function.arguments[1][:] = as_multipliers(multipliers, m)
            function.arguments[2][0] = objective_weight
            function.arguments[3][:] = as_vector(v, n, "v")
            return function(x)

        return {
            "objective": lambda x: float(objective(x)[0]),
            "gradient": gradient,
            "constraints": constraints,
            "jacobian": jacobian.transposed,
            "hessian": hessian,
            "hessian_product": product if self.product else None,
            "prepare": second,
            "jacobian_pattern": lambda: jacobian.pattern.copy(),
            "hessian_pattern": lambda: second("hessian").pattern.copy(),
            "symbolic": lambda: casadi.Function(
                "model",
                [self.x],
                [casadi.densify(casadi.vertcat(self.objective, self.constraints))],
            ),
        }


class _Buffered:
    """Evaluates an expression's stored values at x, its first input, and the other `arguments`."""

    def __init__(
        self, inputs: list[Expression], output: Expression, unrolled: bool = False
    ) -> None:
        self._function = casadi.Function("value", inputs, [output])
        if unrolled:
            with literally():
                self._function = self._function.expand()
        self._buffer, self._run = self._function.buffer()
        self.arguments = [np.zeros(symbol.numel()) for symbol in inputs]
        self._result = np.zeros(output.nnz())
        for index, argument in enumerate(self.arguments):
            self._buffer.set_arg(index, argument.data)
        self._buffer.set_res(0, self._result.data)

    def __call__(self, x: Vector) -> Vector:
        argument = self.arguments[0]
        argument[:] = as_vector(x, argument.size)
        self._run()
        return self._result.copy()

    @cached_property
    def pattern(self) -> csr_array:
        sparsity = self._function.sparsity_out(0)
        columns, starts = (np.array(part, np.int32) for part in (sparsity.row(), sparsity.colind()))
        return csr_array((np.ones(columns.size), columns, starts), shape=sparsity.shape[::-1])

    def transposed(self, x: Vector) -> csr_array:
        return with_values(self.pattern, self(x))


@contextmanager
def literally() -> Iterator[None]:
    """CasADi would simplify √a·√a to a, and a guard against rounding would then act differently."""
    simplifying = casadi.GlobalOptions.getSimplificationOnTheFly()
    casadi.GlobalOptions.setSimplificationOnTheFly(False)
    try:
        yield
    finally:
        casadi.GlobalOptions.setSimplificationOnTheFly(simplifying)


def transposed_sparsity(matrix: csr_array) -> casadi.Sparsity:
    """The CasADi pattern that stores its values in the order in which `matrix` does."""
    rows, columns = matrix.shape
    return casadi.Sparsity(columns, rows, matrix.indptr.tolist(), matrix.indices.tolist())


def constant(matrix: csr_array) -> casadi.DM:
    by_column = csr_array(matrix.T)
    by_column.sum_duplicates()
    if not by_column.nnz:
        return casadi.DM(*matrix.shape)
    return casadi.DM(transposed_sparsity(by_column), by_column.data.tolist())
