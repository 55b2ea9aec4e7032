"""Gives a weighted sum of all that a method is told or can ask for, as its stats.

The files of this name in C, Fortran and Julia do the same, and fail in the way that `fault` names.
"""

import numpy as np
from scipy import sparse

import cutebench


def total(values):
    """Each entry has a weight of its own, so a wrong order shows."""
    if sparse.issparse(values):
        entries = values.tocoo()
        return (entries.data * (entries.row + 1) / (entries.col + 2)).sum()
    return np.arctan(values) @ np.arange(1, len(values) + 1)


def solve(p):
    x, v, w = p.x0, np.arange(p.n) + 1.0, np.arange(p.m) - 0.5
    linear = np.zeros(p.m) if p.linear is None else p.linear * 1.0
    settings = p.tol, p.max_iter, p.budget or 0, p.stop == "own", p.noise, p.linear_objective
    stats = {
        "name": len(p.name),
        "settings": total(np.array(settings, float)),
        "of_x": total(np.concatenate([p.x0, p.lower, p.upper])),
        "of_c": total(np.concatenate([p.c_lower, p.c_upper, p.multipliers0, linear])),
        "f": p.objective(x),
        "c": total(p.constraints(x)),
        "g": total(p.gradient(x)),
        "J": total(p.jacobian(x)),
        "J_pattern": total(p.jacobian_pattern()),
        "Jv": total(p.jacobian_product(x, v)),
        "Jw": total(p.jacobian_transpose_product(x, w)),
    }
    if p.hessian:
        stats["H"] = total(sparse.tril(p.hessian(x, w, 0.5)))
        stats["H_pattern"] = total(sparse.tril(p.hessian_pattern()))
        stats["Hv"] = total(p.hessian_product(x, w, v, 0.5))
    if p.residuals:
        stats |= {"r": total(p.residuals(x)), "R": total(p.residual_jacobian(x))}
    stats["stop"] = p.should_stop(x, p.max_iter) == "iteration_limit"
    return cutebench.Result(x + 1, False, "probed: é", p.max_iter + 1, stats, infeasible=True)
