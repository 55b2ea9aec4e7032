"""An augmented Lagrangian method for equalities, with Barzilai and Borwein's steps.

The files of this name in C, Fortran and Julia do the same arithmetic in the same order.
"""

import cutebench


def dot(a, b):
    total = 0.0
    for one, other in zip(a, b, strict=True):
        total += one * other
    return total


def solve(problem, penalty=10.0):
    x, y, step, updates = problem.x0, problem.multipliers0, 1e-3, 0
    last_x = last_g = None
    while True:
        c = problem.constraints(x) - problem.c_lower
        g = problem.gradient(x) + problem.jacobian_transpose_product(x, y + penalty * c)
        if stop := problem.should_stop(x):
            return cutebench.Result(x, stop == "solved", "stopped", stats={"updates": updates})
        if last_x is not None and (curvature := dot(x - last_x, g - last_g)) > 0:
            step = dot(x - last_x, x - last_x) / curvature
        last_x, last_g = x, g
        if dot(g, g) <= dot(c, c):
            y, updates, last_x = y + penalty * c, updates + 1, None
        x = x - step * g
