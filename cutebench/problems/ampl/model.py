"""From a model's expressions to a Problem, in time that is linear in their size."""

from dataclasses import replace
from functools import cache
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.ampl.elements import structure_of
from cutebench.problems.ampl.expressions import shared_size, size_of
from cutebench.problems.ampl.layers import Layers
from cutebench.problems.ampl.separation import Separation
from cutebench.problems.ampl.symbols import Expression, as_symbols
from cutebench.problems.arguments import as_multipliers
from cutebench.problems.compiled.build import compile_problem
from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Problem, Vector
from cutebench.problems.python.custom import from_casadi

MOST_WHOLE = 2000  # nodes; a model so small loads and runs quickest as one graph
MOST_SWEEPS = 15  # over that many nodes; a dense Hessian takes a sweep for each variable
MOST_INSTEAD_OF_LAYERS = 50_000  # nodes; each layer adds to a call what thousands of nodes cost


def problem_of(frame: Frame, objective: Expression, constraints: list[Expression]) -> Problem:
    """Its fixed variables stay in, so that x is the file's."""
    n = frame.x0.size

    def symbols() -> tuple[Any, Any, list[Any]]:
        x = casadi.SX.sym("x", n)
        f, *c = as_symbols([objective, *constraints], casadi.vertsplit(x))
        return x, f, c

    def symbolic() -> casadi.Function:
        x, f, c = symbols()
        return casadi.Function("model", [x], [casadi.densify(casadi.vertcat(f, *c))])

    def whole() -> Problem:
        x, f, c = symbols()
        bounds = {name: getattr(frame, name) for name in ("lower", "upper", "c_lower", "c_upper")}
        return replace(from_casadi(x, frame.x0, f, c, **bounds), backend="ampl")

    size = size_of(objective) + sum(map(size_of, constraints))
    if size * max(n / MOST_SWEEPS, 1) <= MOST_WHOLE:
        return whole()
    # They share no inner value, so that neither is undefined for the other's sake.
    of_f, of_c = Separation(n, [objective]), Separation(n, constraints)
    if not (of_f.levels or of_c.levels):
        problem = compile_problem(structure_of(n, of_c.sums, of_f.sums), "model", "ampl")
    elif _needs_layers(n, [objective, *constraints], [*of_f.whole.values(), *of_c.whole.values()]):
        problem = _layered(frame, Layers(of_f), Layers(of_c))
    else:
        return whole()
    return replace(problem, **vars(frame), symbolic=symbolic)


def _needs_layers(n: int, functions: list[Expression], inseparable: list[Expression]) -> bool:
    """Layers make each call slower, so they are only for a model that is slow to load without.

    They save nothing if there are few variables, or if most of the model is one graph anyway,
    as a long chain of defined variables is.
    """
    if n <= MOST_SWEEPS:
        return False
    size = shared_size(functions)
    return size * n / MOST_SWEEPS > MOST_INSTEAD_OF_LAYERS and 2 * shared_size(inseparable) < size


def _layered(frame: Frame, f: Layers, c: Layers) -> Problem:
    m = frame.c_lower.size

    def hessian(x: Vector, multipliers: Any = None, objective_weight: float = 1.0) -> csr_array:
        of_f = f.hessian(x, np.array([objective_weight], dtype=float))
        return _sorted(of_f + c.hessian(x, as_multipliers(multipliers, m)))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        of_f = f.hessian_product(x, np.array([objective_weight], dtype=float), v)
        return of_f + c.hessian_product(x, as_multipliers(multipliers, m), v)

    def prepare(name: str) -> None:
        f.prepare(name)
        c.prepare(name)

    first = cache(lambda: _sorted(c.jacobian_pattern()))
    second = cache(lambda: _sorted(f.hessian_pattern() + c.hessian_pattern()))
    return Problem(
        name="model",
        backend="ampl",
        evaluator="compiled",
        user_derivatives=False,
        **vars(frame),
        objective=lambda x: float(f.values(x)[0]),
        gradient=lambda x: f.jacobian(x).toarray()[0],
        constraints=c.values,
        jacobian=lambda x: _sorted(c.jacobian(x)),
        hessian=hessian,
        hessian_product=product,
        prepare=prepare,
        jacobian_pattern=lambda: first().sign(),
        hessian_pattern=lambda: second().sign(),
        hessian_size=min(f.hessian_size + c.hessian_size, frame.x0.size**2),
        linear=c.linear,
        linear_objective=bool(f.linear[0]),
    )


def _sorted(matrix: csr_array) -> csr_array:
    matrix.sum_duplicates()
    return matrix
