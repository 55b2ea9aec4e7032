"""Problems on which a first-order test is easily wrong or slow."""

import casadi
import numpy as np
from scipy import sparse

import cutebench


def written(x0, objective, constraints=lambda *x: [], **bounds):
    """From functions of the variables, one argument each."""
    x = casadi.SX.sym("x", len(x0))
    parts = casadi.vertsplit(x)
    return cutebench.from_casadi(x, x0, objective(*parts), constraints(*parts), **bounds)


def differenced(n, order, tilt=0.0):
    """An LP with x0 optimal, as its gradient is orthogonal to the feasible polynomials."""
    rows = sparse.eye_array(n, format="csr")
    for _ in range(order):
        rows = rows[1:] - rows[:-1]
    grid = np.linspace(0, 1, n)
    basis = np.linalg.qr(np.vander(grid, order))[0]
    gradient = np.sin(6 * grid) - basis @ (np.sin(6 * grid) @ basis) + tilt
    return cutebench.define(
        np.zeros(n),
        lambda x: gradient @ x,
        lambda x: gradient,
        constraints=lambda x: rows @ x,
        jacobian=lambda x: rows,
    )


def simplex(n):
    """2n bounds and one dense row."""
    x = casadi.SX.sym("x", n)
    distance = casadi.sumsqr(x - np.linspace(0, 1, n))
    return cutebench.from_casadi(
        x, np.full(n, 1 / n), distance, [casadi.sum1(x) - 1], lower=0, upper=1
    )


def idle(problem):
    return problem.x0


def in_other_units(problem, scale=1.0, unit=1.0, hessian=True):
    """scale·f(unit·y), subject to c(unit·y). `unit` may have an entry for each variable."""
    units = sparse.diags_array(np.ones(problem.n) * unit, format="csr")

    def second(y, multipliers):
        return scale * (units @ problem.hessian(unit * y, multipliers / scale) @ units)

    constrained = {
        "constraints": lambda y: problem.constraints(unit * y),
        "jacobian": lambda y: problem.jacobian(unit * y) @ units,
        "c_lower": problem.c_lower,
        "c_upper": problem.c_upper,
    }
    return cutebench.define(
        problem.x0 / unit,
        lambda y: scale * problem.objective(unit * y),
        lambda y: scale * unit * problem.gradient(unit * y),
        hessian=second if hessian else None,
        lower=problem.lower / unit,
        upper=problem.upper / unit,
        **(constrained if problem.m else {}),
    )
