"""A compiled CUTEst problem as a Problem.

It calls the extension module itself: pycutest's sparse wrappers around it cost about 1 ms a call.
The module ignores an array's strides, so it is given none but contiguous ones.
"""

from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_multipliers, as_vector
from cutebench.problems.problem import Problem, Vector, weighted_hessian
from cutebench.problems.sparse import Layout, free_positions, removal, true_infinities


class Fortran:
    def __init__(self, module: ModuleType, info: dict[str, Any]) -> None:
        self._module = module
        self._info = info
        self._m = info["m"]
        self._position = free_positions(info["bl"], info["bu"])
        self._free = np.flatnonzero(self._position >= 0)
        self._x0 = info["x"][self._free]

    def problem(self, name: str) -> Problem:
        _ = self._jacobian_layout  # made now, so that the first call is not charged for it
        return Problem(
            name=name,
            backend="pycutest",
            evaluator="fortran",
            user_derivatives=False,
            **removal(self._info["bl"], self._info["bu"]),
            x0=self._x0.copy(),
            lower=true_infinities(self._info["bl"][self._free]),
            upper=true_infinities(self._info["bu"][self._free]),
            c_lower=true_infinities(self._info.get("cl", np.zeros(0))),
            c_upper=true_infinities(self._info.get("cu", np.zeros(0))),
            multipliers0=np.array(self._info.get("v", []), dtype=float),
            objective=lambda x: float(self._module.obj(self._full(x))),
            gradient=lambda x: self._module.obj(self._full(x), 1)[1][self._free],
            constraints=lambda x: self._module.cons(self._full(x)) if self._m else np.zeros(0),
            jacobian=lambda x: self._jacobian_layout.assemble(self._jacobian_entries(x)[2]),
            hessian=self._hessian,
            hessian_product=self._product,
            prepare=lambda name: name == "hessian" and self._hessian_layout,
            jacobian_pattern=lambda: self._jacobian_layout.pattern.copy(),
            hessian_pattern=lambda: self._hessian_layout.pattern.copy(),
            hessian_size=self._info["nnzh"],
            linear=np.array(self._info.get("linear", []), dtype=bool),
            linear_objective=self._has_linear_objective,
        )

    @cached_property
    def _has_linear_objective(self) -> bool:
        """The Hessian's pattern decides. It can be large, so gradients are compared first."""
        x = self._full(self._x0)
        here, there = (
            self._module.obj(each, 1)[1] for each in (x, x + np.sin(np.arange(x.size) + 1))
        )
        return np.array_equal(here, there) and not self._module.isphess(x)[2].size

    def _full(self, x: Vector) -> Vector:
        return self._spread(as_vector(x, self._free.size), self._info["bl"])

    def _spread(self, values: Vector, fixed: Vector) -> Vector:
        if values.size == fixed.size:
            return values
        full = fixed.copy()
        full[self._free] = values
        return full

    def _jacobian_entries(self, x: Vector) -> tuple[Any, Any, Vector]:
        if not self._m:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        _, columns, rows, values = self._module.scons(self._full(x))
        return rows, columns, values

    @cached_property
    def _jacobian_layout(self) -> Layout:
        rows, columns, _ = self._jacobian_entries(self._x0)
        return Layout.of(rows, self._position[columns], (self._m, self._free.size))

    def _hessian_entries(self, x: Vector, multipliers: Vector) -> tuple[Any, Any, Vector]:
        return self._module.sphess(self._full(x), *([multipliers] if self._m else []))

    @cached_property
    def _hessian_layout(self) -> Layout:
        rows, columns, _ = self._hessian_entries(self._x0, np.ones(self._m))
        n = self._free.size
        return Layout.of(self._position[rows], self._position[columns], (n, n))

    def _hessian(
        self, x: Vector, multipliers: Any = None, objective_weight: float = 1.0
    ) -> csr_array:
        values = self._weighted(
            lambda y: self._hessian_entries(x, y)[2], multipliers, objective_weight
        )
        return self._hessian_layout.assemble(values)

    def _product(
        self, x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0
    ) -> Vector:
        full, v = self._full(x), as_vector(v, self._free.size, "v")
        direction = self._spread(v, np.zeros(full.size))

        def unweighted(y: Vector) -> Vector:
            return self._module.hprod(direction, full, *([y] if self._m else []))

        result = self._weighted(unweighted, multipliers, objective_weight)[self._free]
        if v.size < full.size and np.isnan(result).any():  # a fixed variable may have made ∞·0
            return self._hessian(x, multipliers, objective_weight) @ v
        return result

    def _weighted(self, unweighted: Any, multipliers: Any, weight: float) -> Vector:
        """A linear objective adds nothing at any weight, which spares a second call for 0."""
        weight = 1.0 if self._has_linear_objective else weight
        return weighted_hessian(unweighted, as_multipliers(multipliers, self._m), weight)
