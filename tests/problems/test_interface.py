"""What every Problem offers, whatever evaluates it."""

import math

import casadi
import numpy as np
import pytest
from scipy import sparse

import cutebench
from cutebench import InputError, define, from_casadi
from cutebench.problems.fixed import without_fixed
from cutebench.problems.problem import functions_of
from cutebench.problems.reformulate import as_least_squares, drop_bounds
from cutebench.problems.variations import varied
from tests.support import BACKENDS, load, needs_cutest


def by_functions(**more):
    """f = x₀²x₁ + x₂², with x₀x₁ = 1 and x₁² + x₂ = 0."""

    def hessian(x, y):
        cross = 2 * x[0] + y[0]
        return np.array([[2 * x[1], cross, 0], [cross, 2 * y[1], 0], [0, 0, 2]])

    given = {"hessian": hessian}
    if more.pop("products", False):
        given = {"hessian_product": lambda x, y, v: hessian(x, y) @ v}
    return define(
        [1, 2, 3],
        lambda x: x[0] ** 2 * x[1] + x[2] ** 2,
        lambda x: [2 * x[0] * x[1], x[0] ** 2, 2 * x[2]],
        constraints=lambda x: [x[0] * x[1] - 1, x[1] ** 2 + x[2]],
        jacobian=lambda x: [[x[1], x[0], 0], [0, 2 * x[1], 1]],
        **given,
        **more,
    )


def by_expressions(**more):
    x = casadi.SX.sym("x", 3)
    rows = [x[0] * x[1] - 1, x[1] ** 2 + x[2]]
    return from_casadi(x, [1, 2, 3], x[0] ** 2 * x[1] + x[2] ** 2, rows, **more)


SOURCES = {
    "define": by_functions,
    "from_casadi": by_expressions,
    "compiled": lambda: load("HS71"),
    "interpreted": lambda: load("HS67"),
    "unconstrained": lambda: load("ROSENBR"),
    "least squares": lambda: load("HS8:as=least-squares"),
    "own least squares": lambda: as_least_squares(by_functions()),
    "free part": lambda: without_fixed(by_expressions(lower=[0, 2, 0], upper=[9, 2, 9]))[0],
    "fortran": lambda: load("HS71", "pycutest"),
    "fortran, fixed": lambda: load("ALLINITC", "pycutest"),
    "fortran, least squares": lambda: load("HS8:as=least-squares", "pycutest"),
}


@pytest.fixture(
    params=[pytest.param(name, marks=[needs_cutest] * ("fortran" in name)) for name in SOURCES]
)
def problem(request):
    return SOURCES[request.param]()


def dense(value):
    return value.toarray() if sparse.issparse(value) else value


@pytest.mark.parametrize(
    "form",
    [
        lambda a: np.column_stack([a, -a])[:, 0],
        lambda a: a[::-1].copy()[::-1],
        lambda a: a.astype(int),
        lambda a: a.astype(">f4"),
        lambda a: a.tolist(),
        lambda a: a[:, None],
        lambda a: a[None, :],
    ],
    ids=["strided", "reversed", "integer", "single", "list", "column", "row"],
)
def test_any_array_gives_the_same_value(problem, form):
    x, y, v = np.ceil(problem.x0), np.arange(problem.m) + 2.0, np.arange(problem.n) - 3.0
    for name, function in functions_of(problem).items():
        arguments = {"hessian": (x, y), "hessian_product": (x, y, v)}.get(name, (x,))
        for weight in [(0.0,), (1.0,)] if "hessian" in name else [()]:
            plain = dense(function(*arguments, *weight))
            np.testing.assert_array_equal(dense(function(*map(form, arguments), *weight)), plain)


def test_a_wrong_size_is_named(problem):
    with pytest.raises(ValueError, match=f"expected {problem.n} values, got 9, for x"):
        problem.objective(np.ones(9))
    with pytest.raises(ValueError, match="for v"):
        problem.hessian_product(problem.x0, None, np.ones(9))


def test_no_multipliers_are_zeros(problem):
    x = problem.x0
    expected = problem.hessian(x, np.zeros(problem.m)).toarray()
    for given in [(), (None,)] + [([],)] * (not problem.m):
        np.testing.assert_array_equal(problem.hessian(x, *given).toarray(), expected)
    np.testing.assert_allclose(problem.hessian_product(x, None, x), expected @ x)


@pytest.mark.parametrize("weight", [1.0, 0.0, -2.5])
def test_a_product_is_the_hessian_times_v(problem, weight):
    x, y, v = problem.x0 + 0.1, np.cos(np.arange(problem.m)), np.sin(np.arange(problem.n) + 1)
    expected = problem.hessian(x, y, weight) @ v
    np.testing.assert_allclose(problem.hessian_product(x, y, v, weight), expected, atol=1e-11)


def test_a_product_may_be_given_without_a_hessian():
    problem = by_functions(products=True)
    assert problem.hessian is None
    assert problem.hessian_product([1, 2, 3], [1, 1], [1, 0, 1]).tolist() == [4, 3, 2]
    # JᵀJv = (4, 6, 1), and the residuals (1, 7) weigh the constraints' Hessians.
    fitted = as_least_squares(problem).hessian_product([1, 2, 3], None, [1, 0, 1])
    assert fitted.tolist() == [4, 7, 1]


def test_the_patterns_hold_every_entry(problem):
    x = problem.x0 + 0.1
    for pattern, matrix in (
        (problem.jacobian_pattern(), problem.jacobian(x)),
        (problem.hessian_pattern(), problem.hessian(x, np.ones(problem.m))),
    ):
        assert pattern.shape == matrix.shape and (pattern.data == 1).all()
        assert not matrix.toarray()[pattern.toarray() == 0].any()


def test_a_huge_dense_pattern_is_never_built():
    n = 100_000
    rows = {"constraints": lambda x: x, "jacobian": lambda x: sparse.eye_array(n)}
    problem = as_least_squares(define(np.ones(n), **rows, hessian=lambda x, y: sparse.eye_array(n)))
    problem.prepare("hessian")
    with pytest.raises(InputError, match="sparsity is not known"):
        problem.hessian_pattern()


def test_a_products_noise_is_its_own_and_grows_with_v():
    exact = load("HS71")
    x, v = exact.x0, np.array([0.0, 30.0, 0.0, 40.0])
    problem, other = (varied(exact, "HS71", {"noise": 0.01}) for _ in range(2))
    products = np.array([problem.hessian_product(x, None, v) for _ in range(500)])
    assert (products - exact.hessian(x) @ v).std() == pytest.approx(0.01 * 50, rel=0.06)
    np.testing.assert_array_equal(problem.hessian(x).data, other.hessian(x).data)


@pytest.mark.parametrize("make", [by_functions, by_expressions])
def test_a_fixed_variable_stays_fixed(make):
    given = make(lower=[0, 5, -np.inf], upper=[np.inf, 5, np.inf])
    problem = drop_bounds(given)
    assert given.has_true_bounds and not problem.has_true_bounds and problem.n == 3
    assert varied(problem, "own", {"perturb": 1.0}).x0[1] == 5
    free, whole = without_fixed(problem)
    assert (free.n, free.removed, free.has_bounds) == (2, {1: 5}, False)
    assert whole([1, 3]).tolist() == [1, 5, 3]
    assert (free.objective([1, 3]), free.gradient([1, 3]).tolist()) == (14, [10, 6])
    assert free.jacobian([1, 3]).toarray().tolist() == [[5, 0], [0, 1]]
    assert free.hessian([1, 3]).toarray().tolist() == [[10, 0], [0, 2]]
    if free.symbolic:
        assert free.symbolic()([1, 3]).full().ravel().tolist() == [14, 4, 28]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_removed_variable_is_remembered(backend):
    assert load("ALLINITC:bounds=drop", backend).removed == {3: 2}  # the file fixes X4 at 2


@pytest.mark.parametrize("start", [5.0, -1.0])
@pytest.mark.parametrize("words", [None, "expected a positive input", "a bad size"])
def test_an_undefined_point_is_known_whatever_the_words(words, start):
    def log(value):
        if words and value <= 0:
            raise ValueError(words)
        return math.log(value)

    problem = define([start], lambda x: 10 * (x[0] - log(x[0])), lambda x: 10 - 10 / x)
    assert math.isnan(problem.objective([-2.0])) and problem.objective([1.0]) == 10
    if start > 0:
        assert cutebench.solve(problem, "gilbert-rbfgs").x == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize(
    "bug", [lambda x: x @ np.ones(3), lambda x: np.dot(x, np.ones(3)), lambda x: np.stack([x, 1])]
)
def test_a_misfit_of_arrays_is_raised_wherever_it_is(bug):
    with pytest.raises(ValueError, match=r"shape|dimension"):
        define([1, 2], bug, np.ones_like)
    problem = define([1, 2], lambda x: bug(x) if x[0] < 0 else 0.0, np.ones_like)
    with pytest.raises(ValueError, match=r"shape|dimension"):
        problem.objective([-1, 2])


def test_an_error_at_every_point_is_raised():
    with pytest.raises(ValueError, match="could not convert"):
        define([1, 2], lambda x: float("one"), np.ones_like)
