"""S2MPJ's own evaluator, for the problems that cannot be traced."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_multipliers, as_vector
from cutebench.problems.problem import Vector
from cutebench.problems.s2mpj.structure import read_frame, read_linear
from cutebench.problems.sparse import free_positions, removal


class Interpreted:
    def __init__(self, instance: Any) -> None:
        self._instance = instance
        self.frame = read_frame(instance)
        self._free = np.flatnonzero(free_positions(self.frame.lower, self.frame.upper) >= 0)
        self._has_objective = len(instance.objgrps) > 0 or hasattr(instance, "H")
        self._m = self.frame.c_lower.size

    def functions(self) -> dict[str, Any]:
        """The Problem's fields that evaluate."""
        names = ("objective", "gradient", "constraints", "jacobian", "hessian")
        return {name: getattr(self, name) for name in names} | {
            "linear": read_linear(self._instance),
            **removal(self.frame.lower, self.frame.upper),
        }

    def _call(self, name: str, x: Vector) -> Any:
        full = self.frame.lower.copy()
        full[self._free] = as_vector(x, self._free.size)
        with np.errstate(all="ignore"):
            return getattr(self._instance, name)(full)

    def objective(self, x: Vector) -> float:
        return float(self._call("fx", x)) if self._has_objective else 0.0

    def gradient(self, x: Vector) -> Vector:
        if not self._has_objective:
            return np.zeros(self._free.size)
        return self._call("fgx", x)[1].ravel()[self._free]

    def constraints(self, x: Vector) -> Vector:
        return self._call("cx", x).ravel() if self._m else np.zeros(0)

    def jacobian(self, x: Vector) -> csr_array:
        if not self._m:
            return csr_array((0, self._free.size))
        return csr_array(self._call("cJx", x)[1])[:, self._free]

    def hessian(
        self, x: Vector, multipliers: Any = None, objective_weight: float = 1.0
    ) -> csr_array:
        multipliers = as_multipliers(multipliers, self._m)
        total = csr_array((self._instance.n, self._instance.n))
        if self._has_objective:
            total += objective_weight * csr_array(self._call("fgHx", x)[2])
        if self._m:
            for multiplier, part in zip(multipliers, self._call("cJHx", x)[2], strict=True):
                total += multiplier * csr_array(part)
        return total[self._free][:, self._free]
