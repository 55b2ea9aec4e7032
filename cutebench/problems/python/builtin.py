"""The problems of Coleman and Yuan's Table 1 that today's CUTEst cannot supply."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from cutebench.errors import InputError
from cutebench.problems.collection.header import Header, Parameter

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

QUADRATIC_TERMS = 10  # in each constraint of TEST1 and TEST2; the paper does not say how many
MOST_DENSE_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Builtin:
    header: Header
    make: Callable[..., "Problem"]  # takes the parameters in the header's order

    def load(self, parameters: Mapping[str, int | float]) -> "Problem":
        values = [parameters.get(each.name, each.default) for each in self.header.parameters]
        return replace(self.make(*values), evaluator="builtin")


def _genhs28(n: int) -> "Problem":
    import casadi

    from cutebench.problems.python.custom import from_casadi

    if not 3 <= n <= 200_000:
        raise InputError("N must lie between 3 and 200,000.")
    x = casadi.SX.sym("x", n)
    objective = casadi.sumsqr(x[:-1] + x[1:])
    constraints = x[:-2] + 2 * x[1:-1] + 3 * x[2:] - 1
    return from_casadi(x, [-4.0] + [1.0] * (n - 1), objective, constraints)


def _rosenbrock_on_quadrics(n: int, m: int, seed: int, perturbed: bool) -> "Problem":
    """Section 5 of the paper, whose random data was not published."""
    import casadi
    import numpy as np

    from cutebench.problems.python.custom import from_casadi

    if not (0 < m < n and m * n <= MOST_DENSE_ENTRIES and 0 <= seed < 2**32):
        raise InputError(f"it needs 0 < M < N, M·N ≤ {MOST_DENSE_ENTRIES:,} and 0 ≤ SEED < 2³².")
    random = np.random.RandomState(seed)  # unlike Generator's, its stream never changes
    x = casadi.SX.sym("x", n)

    def some(count: int) -> Any:
        return x[random.randint(n, size=count).tolist()]

    def perturbation(count: int) -> Any:
        """Each kind of term vanishes at 0, so that x = 0 stays feasible."""
        terms = (
            (some(count) ** 2 + some(count)) ** 2,
            casadi.log(1 + some(count) ** 2 + some(count) ** 2),
            casadi.sin(2 * np.pi * some(count)) * casadi.cos(2 * np.pi * some(count)) / 10,
            1 - casadi.exp(-((some(count) - some(count)) ** 2)),
        )
        return sum(random.uniform(0, 1, count) * term for term in terms)

    objective = casadi.sumsqr(1 - x[:-1]) + 100 * casadi.sumsqr(x[1:] - x[:-1] ** 2)
    constraints = casadi.mtimes(casadi.DM(random.uniform(-1, 1, (m, n))), x)
    for _ in range(QUADRATIC_TERMS):
        constraints += random.uniform(-1, 1, m) * some(m) * some(m)
    if perturbed:
        objective += perturbation(1)
        constraints += perturbation(m)
    return from_casadi(x, np.full(n, 0.5), objective, constraints)


_PAPER = "Coleman and Yuan, A quasi-Newton L2-penalty method, section 5; defined by cutebench"
_RANDOM = (Parameter("N", 200), Parameter("M", 160), Parameter("SEED", 0))
BUILTINS = {
    "GENHS28": Builtin(Header("QLR2-AY-V-V", _PAPER, (Parameter("N", 10, (10, 300)),)), _genhs28),
    "TEST1": Builtin(
        Header("SQR2-AN-V-V", _PAPER, _RANDOM), partial(_rosenbrock_on_quadrics, perturbed=False)
    ),
    "TEST2": Builtin(
        Header("OOR2-AN-V-V", _PAPER, _RANDOM), partial(_rosenbrock_on_quadrics, perturbed=True)
    ),
}
