"""NLopt's SLSQP, from the same shared library that slsqp.c links to."""

from ctypes import CDLL, CFUNCTYPE, POINTER, byref, c_double, c_uint, c_void_p
from ctypes.util import find_library

import numpy as np
from numpy.ctypeslib import as_array, as_ctypes

import cutebench

nlopt = CDLL(find_library("nlopt"))
nlopt.nlopt_create.restype = c_void_p
Array = POINTER(c_double)


def solve(p):
    solver = c_void_p(nlopt.nlopt_create(nlopt.nlopt_algorithm_from_string(b"LD_SLSQP"), p.n))

    @CFUNCTYPE(c_double, c_uint, Array, Array, c_void_p)
    def objective(n, x, g, _):
        f = p.objective(as_array(x, [n]))
        if g:
            as_array(g, [n])[:] = p.gradient(as_array(x, [n]))
        return f

    def callback(sides):
        rows, signs, bounds = map(np.array, zip(*sides, strict=True))

        @CFUNCTYPE(None, c_uint, Array, c_uint, Array, Array, c_void_p)
        def constraints(count, result, n, x, dense, _):
            as_array(result, [count])[:] = signs * (p.constraints(as_array(x, [n]))[rows] - bounds)
            if dense:
                jacobian = p.jacobian(as_array(x, [n])).toarray()
                as_array(dense, [count, n])[:] = signs[:, None] * jacobian[rows]

        return constraints

    equalities, inequalities, callbacks = [], [], []
    for i, (lower, upper) in enumerate(zip(p.c_lower, p.c_upper, strict=True)):
        if lower == upper:
            equalities.append((i, 1, upper))
        else:
            inequalities += [s for s in ((i, 1, upper), (i, -1, lower)) if np.isfinite(s[2])]
    x = np.clip(p.x0, p.lower, p.upper)
    nlopt.nlopt_set_min_objective(solver, objective, None)
    nlopt.nlopt_set_lower_bounds(solver, as_ctypes(p.lower))
    nlopt.nlopt_set_upper_bounds(solver, as_ctypes(p.upper))
    for kind, sides in (("equality", equalities), ("inequality", inequalities)):
        if sides:
            callbacks.append(callback(sides))
            nlopt[f"nlopt_add_{kind}_mconstraint"](solver, len(sides), callbacks[-1], None, None)
    nlopt.nlopt_set_xtol_rel(solver, c_double(1e-14))
    nlopt.nlopt_set_maxeval(solver, p.max_iter)
    code = nlopt.nlopt_optimize(solver, as_ctypes(x), byref(c_double()))
    nlopt.nlopt_destroy(solver)
    return cutebench.Result(x, claimed=code > 0)
