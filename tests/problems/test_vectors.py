"""Large problems, which NumPy evaluates a family at a time."""

import tracemalloc

import casadi
import numpy as np
import pytest
from scipy.sparse import csr_array, eye_array

import cutebench
from cutebench.problems.compiled.build import compile_problem
from cutebench.problems.compiled.frame import Frame
from cutebench.problems.compiled.structure import Family, Formulas, Structure
from tests.problems.paths import assert_alike, forced, never

X = casadi.SX.sym("x", 2)
P = casadi.SX.sym("p")
SPECIAL = [-2.5, -1, 0, 0.5, 1, 3, 800, np.inf, np.nan]


def elementwise(value, parameters, n):
    """Constraint i is `value` at the variables 2i and 2i + 1."""
    m = n // 2
    hessian, gradient = casadi.hessian(value, X)
    formulas = Formulas.of(X, P, value, gradient, hessian, group=False)
    family = Family(
        formulas, np.arange(m), np.arange(n).reshape(m, 2), np.resize(parameters, (m, 1))
    )
    frame = Frame(np.ones(n), np.full(n, -np.inf), np.full(n, np.inf), np.zeros(m), np.zeros(m))
    linear, weights, quadratic = csr_array((m, n)), eye_array(m, format="csr"), csr_array((n, n))
    groups = ([], np.arange(0), np.arange(m))
    structure = Structure(
        frame, linear, np.zeros(m), weights, np.ones(m), quadratic, [family], *groups
    )
    return compile_problem(structure, "elementwise", "sif")


UNARY = """sqrt exp log expm1 log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
floor ceil fabs sign logic_not erf"""
BINARY = "power atan2 hypot lt le eq ne logic_and logic_or fmod copysign fmin fmax remainder"
FORMULAS = {
    **{name: getattr(casadi, name)(X[0]) for name in UNARY.split()},
    **{name: getattr(casadi, name)(X[0], X[1]) for name in BINARY.split()},
    "a branch": casadi.if_else(X[0] > 0, casadi.log(X[0]), X[1] ** 2),
    "half a branch": casadi.if_else(X[0], X[1], 0),
    "a parameter's branch": casadi.if_else(P > 0, casadi.sqrt(X[0]), 1 / X[1]),
    "a parameter's power": X[0] ** P,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMULAS)
def test_each_operation_is_casadis_even_where_it_is_undefined(name):
    x = np.array([(a, b) for a in SPECIAL for b in SPECIAL], dtype=float)
    plain = casadi.Function("plain", [X, P], [FORMULAS[name]]).map(len(x))
    for given in ([-3.0], [0.0], [4.0], [0.5], [-1.0, 2.0]) if "parameter" in name else ([0.0],):
        with forced(few=0):
            found = elementwise(FORMULAS[name], given, x.size).constraints(x.ravel())
        expected = plain(x.T, np.resize(given, (1, len(x)))).full().ravel()
        np.testing.assert_allclose(found, expected, rtol=1e-14)


# A grid with a fixed border, wide elements, a quadratic part, and families that stay with CasADi.
@pytest.mark.parametrize("few", [3, 200])
@pytest.mark.parametrize("spec", ["TORSION1:Q=7", "DRCAV1LQ", "NCB20B", "STREG", "DTOC2", "HS105"])
@pytest.mark.slow(sample=3)
def test_the_devices_of_large_problems_change_no_value(spec, few):
    with never():
        usual = cutebench.load(spec, "s2mpj")
    with forced(few):
        assert_alike(
            cutebench.load(spec, "s2mpj"), usual, usual.x0 + np.sin(np.arange(usual.n)) / 9
        )


def test_a_large_problem_has_the_values_of_its_formula():
    """ARWHEAD is Σ (xᵢ² + xₙ²)² − 4xᵢ + 3."""
    problem = cutebench.load("ARWHEAD:N=1200", "s2mpj")
    x = np.cos(np.arange(1200))
    squares = x[:-1] ** 2 + x[-1] ** 2
    gradient, hessian = problem.gradient(x), problem.hessian(x)
    problem.gradient(-x), problem.hessian(-x)  # must leave the earlier results alone
    assert problem.objective(x) == pytest.approx(np.sum(squares**2 - 4 * x[:-1] + 3), rel=1e-13)
    np.testing.assert_allclose(gradient, [*(4 * squares * x[:-1] - 4), 4 * x[-1] * squares.sum()])
    np.testing.assert_allclose(hessian[[-1]].toarray()[0, :-1], 8 * x[:-1] * x[-1])
    assert float(problem.symbolic()(x)) == pytest.approx(problem.objective(x))


@pytest.mark.parametrize("n", [1000, 3000])
def test_a_product_does_not_form_a_dense_hessian(n):
    """POWER is (Σ i·xᵢ²)²."""
    problem = cutebench.load(f"POWER:N={n}", "s2mpj")
    x, v, i = np.cos(np.arange(n)), np.sin(np.arange(n)), np.arange(n) + 1
    tracemalloc.start()
    found = problem.hessian_product(x, None, v)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, 4 * (i @ x**2) * i * v + 8 * i * x * ((i * x) @ v), atol=1e-2)
    assert peak < 2 * n**2
