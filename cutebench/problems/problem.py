"""The one interface through which every problem is seen, whatever evaluates it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cutebench.errors import InputError
from cutebench.problems.arguments import Vector as Vector
from cutebench.problems.arguments import as_vector
from cutebench.problems.sparse import times, transpose_times

MOST_DENSE_ENTRIES = 250_000_000  # of a pattern, which then takes 3 GB

_FUNCTIONS = (
    "objective",
    "gradient",
    "constraints",
    "jacobian",
    "hessian",
    "hessian_product",
    "residuals",
    "residual_jacobian",
)
JACOBIAN_PRODUCTS = ("jacobian_product", "jacobian_transpose_product")


class Hessian(Protocol):
    def __call__(
        self, x: Vector, multipliers: Vector | None = None, objective_weight: float = 1.0
    ) -> csr_array:
        """Both triangles of the Hessian of objective_weight·f + multipliersᵀc. None is zeros."""


class HessianProduct(Protocol):
    def __call__(
        self, x: Vector, multipliers: Vector | None, v: Vector, objective_weight: float = 1.0
    ) -> Vector:
        """That Hessian times v."""


@dataclass(frozen=True)
class DensePattern:
    """Stands where nothing better is known. Code that can do without it asks `isinstance` first."""

    shape: tuple[int, int] = (0, 0)

    def __call__(self) -> csr_array:
        rows, columns = self.shape
        if rows * columns > MOST_DENSE_ENTRIES:
            raise InputError(
                f"this problem's sparsity is not known, and a dense {rows:,} by {columns:,} "
                "pattern is too large. cutebench.from_casadi finds the sparsity."
            )
        indices = np.tile(np.arange(columns, dtype=np.int32), rows)
        starts = np.arange(rows + 1, dtype=np.int32) * columns
        return csr_array((np.ones(indices.size), indices, starts), shape=self.shape)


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
    removed: Mapping[int, float] = field(default_factory=dict)  # their places among all, and values
    x0: Vector
    lower: Vector
    upper: Vector
    c_lower: Vector
    c_upper: Vector
    # The λ of f + λᵀc to start from. Zeros, unless there is one for each constraint.
    multipliers0: Vector = field(default_factory=lambda: np.zeros(0))

    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    constraints: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], csr_array]
    hessian: Hessian | None = None
    hessian_product: HessianProduct | None = None  # by way of `hessian`, unless it is given

    # Whether a user wrote the derivatives, so that a run checks them against differences.
    user_derivatives: bool = True
    # The first derivatives that it does not give, such as "gradient". Those functions return NaN.
    lacks: tuple[str, ...] = ()

    # Compiles now what "hessian" or "hessian_product" would compile in its first call.
    prepare: Callable[[str], object] = field(default=lambda name: None)

    # Each pattern stores a 1 at every entry that can be nonzero at any x.
    jacobian_pattern: Callable[[], csr_array] = DensePattern()
    hessian_pattern: Callable[[], csr_array] = DensePattern()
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

    maximized: bool = False  # its file is to be maximized, so `objective` is the file's negative

    # The level of noise. With any errors: the true problem, and this one with its streams reset.
    noise: float = 0.0
    exact: "Problem | None" = None
    afresh: "Callable[[], Problem] | None" = None

    def __post_init__(self) -> None:
        for name, rows in (("jacobian_pattern", self.m), ("hessian_pattern", self.n)):
            if isinstance(getattr(self, name), DensePattern | None):
                object.__setattr__(self, name, DensePattern((rows, self.n)))
        if np.size(self.multipliers0) != self.m:
            object.__setattr__(self, "multipliers0", np.zeros(self.m))
        if self.hessian and not self.hessian_product:
            object.__setattr__(self, "hessian_product", partial(product_by, self.hessian))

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
    def is_fixed(self) -> NDArray[np.bool_]:
        """For each variable, whether its bounds are equal. Users' problems keep such ones."""
        return (self.lower == self.upper) & np.isfinite(self.lower)

    @property
    def has_true_bounds(self) -> bool:
        """Whether a variable that is not fixed has a bound."""
        return bool(((np.isfinite(self.lower) | np.isfinite(self.upper)) & ~self.is_fixed).any())

    @property
    def has_equalities(self) -> bool:
        return bool((self.c_lower == self.c_upper).any())

    @property
    def has_inequalities(self) -> bool:
        return bool((self.c_lower != self.c_upper).any())

    def jacobian_product(self, x: Vector, v: Vector) -> Vector:
        """J(x)·v. Further products at the same x do not evaluate the Jacobian again."""
        return times(self._last_jacobian.at(x, self), v)

    def jacobian_transpose_product(self, x: Vector, w: Vector) -> Vector:
        """J(x)ᵀ·w."""
        return transpose_times(self._last_jacobian.at(x, self), w)

    @cached_property
    def _last_jacobian(self) -> "_LastJacobian":
        return _LastJacobian()

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n={self.n}, m={self.m}, backend={self.backend}>"


class _LastJacobian:
    """The Jacobian at the point of the last product. Under noise each product is a new sample."""

    _kept: tuple[bytes, csr_array] | None = None

    def at(self, x: Vector, problem: Problem) -> csr_array:
        x, kept = as_vector(x, problem.n), self._kept
        if problem.noise or not kept or not kept[0].startswith(x.data):  # which copies nothing
            self._kept = kept = None  # so that the new matrix can have the old one's memory
            self._kept = kept = x.tobytes(), problem.jacobian(x)
        return kept[1]


def products_of(problem: Problem) -> dict[str, Callable[..., Any]]:
    """They follow from `jacobian`, so code that changes a problem need not change them."""
    return {name: getattr(problem, name) for name in JACOBIAN_PRODUCTS}


def functions_of(problem: Problem) -> dict[str, Callable[..., Any]]:
    """The fields that evaluate at a point, of those that the problem gives."""
    return {name: function for name in _FUNCTIONS if (function := getattr(problem, name))}


def product_by(
    hessian: Hessian,
    x: Vector,
    multipliers: Vector | None,
    v: Vector,
    objective_weight: float = 1.0,
) -> Vector:
    matrix = hessian(x, multipliers, objective_weight)
    return matrix @ as_vector(v, matrix.shape[1], "v")


def weighted_hessian(
    unweighted: Callable[[Vector], Any], multipliers: Vector, weight: float
) -> Any:
    """The Hessian of weight·f + multipliersᵀc or its product, from that of f + λᵀc."""
    if weight == 1:
        return unweighted(multipliers)
    if weight:
        return weight * unweighted(multipliers / weight)
    return unweighted(multipliers) - unweighted(np.zeros_like(multipliers))


def sizes_of(problem: Any) -> list[int]:
    """Of a Problem or a Frame: n, m, the equalities and the bounded variables."""
    equalities = problem.c_lower == problem.c_upper
    bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    return [bounded.size, equalities.size, int(equalities.sum()), int(bounded.sum())]
