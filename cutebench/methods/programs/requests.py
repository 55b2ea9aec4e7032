"""What a program is told of a problem, and the call that answers each of its requests."""

from collections.abc import Callable, Mapping
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from cutebench.methods.interface import MonitoredProblem, OutsideProblem, Stop
from cutebench.methods.programs.protocol import Code
from cutebench.problems.problem import DensePattern, Vector
from cutebench.specs import Spec, spell_value

STOPS: tuple[Stop | None, ...] = (None, "solved", "iteration_limit", "time_limit")


def description(problem: MonitoredProblem, options: Mapping[str, Any]) -> tuple[Vector, list[str]]:
    """The numbers and strings of the message PROBLEM."""
    is_dense = isinstance(problem.hessian_pattern, DensePattern)
    scalars = [
        *(problem.n, problem.m, problem.tol, problem.max_iter, problem.budget or 0),
        problem.stop == "own",
        *map(bool, (problem.hessian, problem.hessian_product, problem.residuals)),
        problem.linear_objective,
        problem.noise,
        int(Spec.parse(problem.name).options.get("draw", 0)),
        problem.n**2 if is_dense else problem.hessian_size,
        *(name not in problem.lacks for name in ("gradient", "jacobian")),
    ]
    linear = np.zeros(problem.m) if problem.linear is None else problem.linear
    of_x = problem.x0, problem.lower, problem.upper
    of_c = problem.c_lower, problem.c_upper, problem.multipliers0, linear
    words = [word for key, value in options.items() for word in (key, spell_value(value))]
    return np.concatenate([scalars, *of_x, *of_c]), [problem.name, *words]


class Requests:
    """`calls` maps a request's numbers to those of its reply. `sizes` says how many it has."""

    def __init__(self, problem: Any) -> None:
        n, m = problem.n, problem.m
        jacobian = _Entries(problem.jacobian_pattern, problem)
        hessian = _Entries(problem.hessian_pattern, problem, lower=True)

        def should_stop(a: Vector) -> float:
            return float(STOPS.index(problem.should_stop(a[:n], None if a[n] < 0 else a[n])))

        table: dict[Code, tuple[int, Callable[[Vector], Any]]] = {
            Code.OBJECTIVE: (n, problem.objective),
            Code.GRADIENT: (n, problem.gradient),
            Code.CONSTRAINTS: (n, problem.constraints),
            Code.JACOBIAN: (n, lambda x: jacobian.values(problem.jacobian(x))),
            Code.JACOBIAN_PRODUCT: (2 * n, lambda a: problem.jacobian_product(a[:n], a[n:])),
            Code.JACOBIAN_TRANSPOSE_PRODUCT: (
                n + m,
                lambda a: problem.jacobian_transpose_product(a[:n], a[n:]),
            ),
            Code.JACOBIAN_PATTERN: (0, lambda _: jacobian.places()),
            Code.HESSIAN_PATTERN: (0, lambda _: hessian.places()),
            Code.SHOULD_STOP: (n + 1, should_stop),
        }
        if problem.hessian:
            table[Code.HESSIAN] = (
                n + m + 1,
                lambda a: hessian.values(problem.hessian(a[:n], a[n:-1], a[-1])),
            )
        if problem.hessian_product:
            table[Code.HESSIAN_PRODUCT] = (
                2 * n + m + 1,
                lambda a: problem.hessian_product(a[:n], a[n : n + m], a[n + m : -1], a[-1]),
            )
        if problem.residuals:
            table[Code.RESIDUALS] = n, problem.residuals
            table[Code.RESIDUAL_JACOBIAN] = n, lambda x: _triplets(problem.residual_jacobian(x))
        self.sizes = {int(code): range(size, size + 1) for code, (size, _) in table.items()}
        self.calls = {int(code): call for code, (_, call) in table.items()}


def _triplets(matrix: sparse.csr_array) -> Vector:
    entries = matrix.tocoo()
    return np.concatenate([[matrix.shape[0]], entries.row, entries.col, entries.data])


class _Entries:
    """A pattern's entries, by rows and then by columns, and a matrix's values in that order."""

    def __init__(
        self, pattern: Callable[[], Any], problem: OutsideProblem, lower: bool = False
    ) -> None:
        self._pattern, self._problem, self._lower = pattern, problem, lower
        self._structure = b"", b""  # of the last matrix, for which the next two hold
        self._taken = self._places = np.zeros(0, int)

    @cached_property
    def _keys(self) -> tuple[Any, int]:
        """Row · width + column for each entry, and the width. This is part of loading."""
        with self._problem.off_the_clock():
            pattern = self._pattern()
            keys, wanted = self._keys_of(pattern)
            return np.unique(keys[wanted]), pattern.shape[1]

    def _keys_of(self, matrix: sparse.csr_array) -> tuple[Any, Any]:
        """Of each stored value, and the places of those that are sent."""
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
        wanted = np.flatnonzero(rows >= matrix.indices) if self._lower else np.arange(rows.size)
        return rows * matrix.shape[1] + matrix.indices, wanted

    def places(self) -> Vector:
        with self._problem.off_the_clock():
            return np.concatenate(np.divmod(*self._keys))

    def values(self, matrix: sparse.csr_array) -> Vector:
        """A matrix may leave out entries that are zero at its point, or store them in any order."""
        known, start = self._keys[0], perf_counter()
        structure = matrix.indptr.tobytes(), matrix.indices.tobytes()
        if structure != self._structure:
            keys, wanted = self._keys_of(matrix)
            self._taken = wanted[np.isin(keys[wanted], known)]
            self._places = np.searchsorted(known, keys[self._taken])
            self._structure = structure
        values = np.bincount(self._places, matrix.data[self._taken], known.size)
        self._problem.credit_transport(perf_counter() - start)
        return values.astype(float, copy=False)
