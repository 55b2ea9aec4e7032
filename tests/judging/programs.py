"""LPs and convex QPs whose solution and optimum are known by construction."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cutebench import Problem, define


@dataclass(frozen=True)
class Program:
    problem: Problem
    solution: np.ndarray
    inside: np.ndarray  # a feasible point whose f is above the optimum

    @property
    def optimum(self):
        return self.problem.objective(self.solution)


def program(seed, n, convex=False, degenerate=False, spread=0, dense=False):
    """Rows and columns are scaled by up to 10^±spread."""
    random = np.random.default_rng(seed)
    m = max(2, int(n * random.choice([0.5, 1.5])))
    rows = sparse.random_array((m, n), density=1 if dense else min(1, 3 / n), rng=random)
    rows.data = random.normal(size=rows.nnz)
    rows = (rows + sparse.eye_array(m, n)).tocsr()
    if degenerate:  # rows that repeat, oppose or combine others
        mixing = sparse.random_array((m // 2 + 1, m), density=min(1, 2 / m), rng=random)
        rows = sparse.vstack([rows, -rows[: m // 4 + 1], mixing @ rows], format="csr")
    rows = sparse.vstack([rows, sparse.eye_array(n)], format="csr")  # the last n are the bounds
    count = rows.shape[0]

    # Equalities use only the variables that `away` leaves alone, and it frees each active side.
    away = random.normal(size=n) * (random.random(n) < 0.3)
    away[0] = 1.0
    along = rows @ away
    active = random.random(count) < (0.9 if degenerate else 0.3) * n / count
    active[count - n] = True
    sides = np.where(along != 0, np.sign(along), random.choice([-1, 0, 1], count))
    multipliers = random.uniform(0.5, 2, count) * active * np.where(sides == 0, 1, sides)
    multipliers[: count - n] *= random.random(count - n) > 0.3 * degenerate
    solution = random.normal(size=n)
    values, room = rows @ solution, 1 + np.abs(along)
    lower = np.where(active & (sides >= 0), values, values - room)
    upper = np.where(active & (sides <= 0), values, values + room)
    lower[(random.random(count) < 0.5) & (lower < values)] = -np.inf
    gradient = multipliers @ rows

    units = 10 ** random.uniform(-spread, spread, n)
    weights = np.concatenate([10 ** random.uniform(-spread, spread, count - n), units])
    jacobian = (rows * weights[:, None] / units).tocsr()[: count - n]
    curvature = convex * random.uniform(0, 2, n) * (random.random(n) < 0.7) / units**2
    gradient, solution = gradient / units, solution * units
    lower, upper = lower * weights, upper * weights
    problem = define(
        solution + away * units,
        lambda x: (gradient + curvature * (x - solution) / 2) @ (x - solution),
        lambda x: gradient + curvature * (x - solution),
        constraints=lambda x: jacobian @ x,
        jacobian=lambda x: jacobian,
        hessian=lambda x, multipliers: sparse.diags_array(curvature),
        lower=lower[-n:],
        upper=upper[-n:],
        c_lower=lower[:-n],
        c_upper=upper[:-n],
    )
    return Program(problem, solution, problem.x0)
