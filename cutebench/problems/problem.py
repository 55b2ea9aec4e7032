"""The one interface through which every problem is seen, whatever evaluates it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector = NDArray[np.float64]

_FUNCTIONS = (
    "objective",
    "gradient",
    "constraints",
    "jacobian",
    "hessian",
    "residuals",
    "residual_jacobian",
)


class Hessian(Protocol):
    def __call__(self, x: Vector, multipliers: Vector, objective_weight: float = 1.0) -> csr_array:
        """Both triangles of the Hessian of objective_weight·f + multipliersᵀc."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Problem:
    """Minimize objective(x) with lower ≤ x ≤ upper and c_lower ≤ constraints(x) ≤ c_upper.

    Infinite bounds are `inf`. Each call returns a new array, and gives NaN or `inf` where the
    function is undefined. `cutebench.load`, `define` and `from_casadi` make problems.
    """

    name: str  # the canonical spec
    backend: str
    evaluator: str  # what computes the values: compiled, interpreted, fortran or python

    fixed: int = 0  # variables that were removed, as their bounds are equal
    x0: Vector
    lower: Vector
    upper: Vector
    c_lower: Vector
    c_upper: Vector

    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    constraints: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], csr_array]
    hessian: Hessian | None = None

    # Each pattern stores every entry that can be nonzero at any x. None stands for dense.
    jacobian_pattern: Callable[[], csr_array] | None = None
    hessian_pattern: Callable[[], csr_array] | None = None
    hessian_size: int = 0  # about how many entries it stores, if that is known without building it

    # What is known to be linear: a flag for each constraint, or None for none; and the objective.
    linear: NDArray[np.bool_] | None = None
    linear_objective: bool = False

    # Where there are expressions, it makes a CasADi function from x to f and c in one column.
    symbolic: Callable[[], Any] | None = None

    # Given where objective(x) is ½‖residuals(x)‖².
    residuals: Callable[[Vector], Vector] | None = None
    residual_jacobian: Callable[[Vector], csr_array] | None = None

    # A variational problem has no objective (it returns NaN); `gradient` is its field F.
    variational: bool = False

    # With noise: its level, the problem without it, and this one with its streams at their start.
    noise: float = 0.0
    exact: "Problem | None" = None
    afresh: "Callable[[], Problem] | None" = None

    @property
    def n(self) -> int:
        return self.x0.size

    @property
    def m(self) -> int:
        return self.c_lower.size

    @property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def has_equalities(self) -> bool:
        return bool((self.c_lower == self.c_upper).any())

    @property
    def has_inequalities(self) -> bool:
        return bool((self.c_lower != self.c_upper).any())

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n={self.n}, m={self.m}, backend={self.backend}>"


def functions_of(problem: Problem) -> dict[str, Callable[..., Any]]:
    """The fields that evaluate at a point, of those that the problem gives."""
    return {name: function for name in _FUNCTIONS if (function := getattr(problem, name))}


def weighted_hessian(
    unweighted: Callable[[Vector], Any], multipliers: Vector, weight: float
) -> Any:
    """The Hessian of weight·f + multipliersᵀc, from a function that gives that of f + λᵀc."""
    multipliers = np.asarray(multipliers, dtype=float)
    if weight:
        return weight * unweighted(multipliers / weight)
    return unweighted(multipliers) - unweighted(np.zeros_like(multipliers))


def sizes_of(problem: Any) -> list[int]:
    """Of a Problem or a Frame: n, m, the equalities and the bounded variables."""
    equalities = problem.c_lower == problem.c_upper
    bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    return [bounded.size, equalities.size, int(equalities.sum()), int(bounded.sum())]
