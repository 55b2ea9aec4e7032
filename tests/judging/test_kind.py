"""The kind of points that are known by hand, or by dense eigenvalues."""

from dataclasses import replace
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import null_space

import cutebench
from cutebench.judging.classify.second_order import kind_of_solution
from cutebench.judging.kkt import curvature
from cutebench.judging.kkt.common_test import Judge
from tests.judging.problems import idle, written
from tests.support import load, specs

INF = np.inf
POSITIVE, AT_MOST = {"lower": 0}, {"c_upper": 0}


def circle(x, y):
    return [x**2 + y**2 - 1]


def checked_kind(problem, x):
    """A saddle comes with a point that must be feasible, lower and near."""
    judge = Judge(problem, 1e-6)
    at = judge.point(np.array(x, dtype=float))
    judgement = judge.first_order(at)
    assert judgement.solved
    with np.errstate(all="ignore"):
        kind, lower_point = kind_of_solution(at, judgement.multipliers, 1e-6)
    assert (lower_point is not None) == (kind == "saddle")
    if lower_point:
        values = problem.constraints(lower_point.x)
        assert (problem.c_lower - 1e-6 <= values).all() and (values <= problem.c_upper + 1e-6).all()
        assert (problem.lower <= lower_point.x).all() and (lower_point.x <= problem.upper).all()
        assert problem.objective(lower_point.x) < problem.objective(at.x)
        assert (abs(lower_point.x - at.x) <= 0.2 * np.maximum(1, abs(at.x))).all()
    return kind


@pytest.mark.parametrize(
    ("kind", "x", "objective", "more"),
    [
        ("minimizer", [0, 0], lambda x, y: x**2 + y**2, {}),
        ("saddle", [0, 0], lambda x, y: x**2 - y**2, {}),
        ("saddle", [0, 0], lambda x, y: 1e9 + x**2 - y**2, {}),
        ("saddle", [0, 0], lambda x, y: 1e8 * x**2 - 1e-4 * y**2, {}),
        ("saddle", [0, 0], lambda x, y: 1e-7 * (x**2 - y**2), {}),
        ("minimizer", [0, 0], lambda x, y: 1e-3 * x**2 - 10 * x**4 + y**2, {}),  # a low ridge
        ("minimizer", [1, 1], lambda x, y: x**2 - 2 * x * y + y**2, {}),  # a line of them
        ("minimizer", [0.6, 0.8 + 1e-7], lambda x, y: circle(x, y)[0] ** 2, {}),  # a circle
        ("minimizer", [0, 0], lambda x, y: x**4 + y**2, {}),
        ("saddle", [0, 0], lambda x, y: -(x**4) + y**2, {}),
        ("saddle", [0, 0], lambda x, y: x**3 + y**2, {}),
        ("saddle", [5e-4, 0], lambda x, y: x**3 + y**2, {}),  # its Hessian is positive definite
        ("saddle", [0, 0], lambda x, y: (y - x**2) * (y - 2 * x**2), {}),  # Peano's
        ("undetermined", [0, 0], lambda x, y: x**4 + y**4, {}),
        ("undetermined", [2000], lambda x: 4 / x**0.9 * 0.5, {}),  # f falls for ever
        ("minimizer", [0, -1], lambda x, y: y, {"constraints": circle}),
        ("saddle", [0, 1], lambda x, y: y, {"constraints": circle}),
        ("minimizer", [0, -1], lambda x, y: y - 0.4 * x**2, {"constraints": circle}),
        ("saddle", [0, -1], lambda x, y: y - 0.6 * x**2, {"constraints": circle}),
        ("saddle", [0, 1], lambda x, y: y, {"constraints": circle, "c_lower": 0}),
        ("saddle", [0, 1], lambda x, y: y, {"constraints": lambda x, y: 2 * circle(x, y)}),
        ("minimizer", [0, 0], lambda x, y: x**2 - y**2, {"constraints": lambda x, y: [y]}),
        ("undetermined", [0, 0], lambda x, y: x**2 - y**2, {"constraints": lambda x, y: [y**2]}),
        ("minimizer", [1, 0], lambda x, y: y**2 - x**2, {"upper": 1}),
        ("minimizer", [0, 0], lambda x, y: x + y, POSITIVE),
        ("saddle", [0, 0], lambda x, y: y - x**2, POSITIVE),
        ("minimizer", [0, 0], lambda x, y: x**2 + 4 * x * y + y**2, POSITIVE),  # copositive
        ("saddle", [0, 0], lambda x, y: x**2 - 4 * x * y + y**2, POSITIVE),
        ("saddle", [0, 0], lambda x, y: x**2 + 40 * x * y - y**2, POSITIVE),  # on one face only
        ("saddle", [0, 0, 0], lambda x, y, z: -x * y * z, POSITIVE),
        ("saddle", [0] * 30, lambda *x: sum(x) ** 2 - 2 * x[7] ** 2, POSITIVE),
    ],
)
def test_solutions(kind, x, objective, more):
    assert checked_kind(written(x, objective, **more), x) == kind


def easom(x, y):
    return -casadi.cos(x) * casadi.cos(y) * casadi.exp(-((x - np.pi) ** 2) - (y - np.pi) ** 2)


PARABOLA = {"constraints": lambda x, y: [y - x**2]}
SQUARE = {"constraints": lambda x, *_: [x**2], "c_lower": 0}


@pytest.mark.parametrize(
    ("kind", "x", "objective", "more"),
    [
        ("undetermined", [1e7, 1e14], lambda x, y: -x, PARABOLA),
        ("undetermined", [2.0**62, 2.0**124], lambda x, y: -x, PARABOLA),
        ("undetermined", [5e-3, 1e-4], lambda x, y: x**4 + y**3, {}),
        ("undetermined", [0, 0], easom, {}),
        ("minimizer", [np.pi, np.pi], easom, {}),
        ("undetermined", [1], lambda x: -5e-7 * x, {"lower": 0, "upper": 1e8}),
        ("undetermined", [1, 0], lambda x, y: 1e6 * y**2 - 1e-10 * x, {}),
        ("undetermined", [1, 1], lambda x, y: -1e-8 * x, {"constraints": lambda x, y: [x - y]}),
        ("undetermined", [7e-5], lambda x: (x + 1) ** 2, SQUARE),
        ("undetermined", [7e-5, 0], lambda x, y: (x + 1) ** 2 + y**2, SQUARE),
        ("minimizer", [0, 0], lambda x, y: y, PARABOLA | {"c_lower": 0}),
        ("undetermined", [20, 0], lambda x, y: casadi.exp(-x) + y**2, {}),
        (
            "undetermined",
            [900, 0],
            lambda x, y: (casadi.exp(-x) - 0.5) ** 2 + y**2,
            {},
        ),  # exp underflows
        ("undetermined", [1e5], lambda x: -casadi.exp(-(x**2)), {}),  # a well at 0, far away
        ("undetermined", [-2e18], lambda x: -1 / (x**2 + 1e-16), {}),
        ("undetermined", [30, 1 / 30], lambda x, y: (x * y - 1) ** 2 + y**6, {}),  # a curved valley
        ("minimizer", [3, 0], lambda x, y: y**2, {}),  # level for ever
        ("minimizer", [1, 3], lambda x, y: (x * y - 3) ** 2, {}),
    ],
)
def test_slopes_and_plateaus_are_no_minimizers(kind, x, objective, more):
    assert checked_kind(written(x, objective, **more), x) == kind


@pytest.mark.parametrize(
    ("spec", "x"),
    [
        ("CHWIRUT1LS", [33.03113294, -283.03895874, 368.92060424]),
        ("BOXBODLS", [172.5, 110.0]),
        ("MISRA1ALS", [43.340714285714284, 153704.85]),
        ("TOINTGSS:N=10", [3, 3, *[0] * 8]),  # a level valley, with a narrow well in it
    ],
)
def test_a_point_where_an_exponential_has_died_is_no_minimizer(spec, x):
    assert checked_kind(load(spec), x) == "undetermined"


@pytest.mark.parametrize(
    ("x0", "objective", "more"),
    [
        ([1, 1], lambda x, y: -x, PARABOLA),
        ([1, 1], lambda x, y: x**4 + y**3, {}),
        ([1], lambda x: -5e-7 * x, {"lower": 0, "upper": 1e8}),
        ([1], lambda x: (x + 1) ** 2, SQUARE),
    ],
)
def test_ipopt_is_given_no_minimizer_where_f_falls_on(x0, objective, more):
    record = cutebench.solve(written(x0, objective, **more), "ipopt")
    assert (record.status, record.kind) == ("solved", "undetermined")


@pytest.mark.parametrize(
    ("spec", "method", "tol", "plateau"),
    [
        ("CHWIRUT1LS", "scipy-slsqp", 1e-6, 315408.27),
        ("MGH17SLS", "ipopt", 1e-6, 0.0245166),
        ("ELATTAR", "ipopt", 1e-6, 74.20618),
    ],
)
@pytest.mark.slow(sample=3)
def test_plateaus_on_which_solvers_stop(spec, method, tol, plateau):
    record = cutebench.solve(load(spec), method, tol=tol)
    assert (record.status, record.kind) == ("solved", "undetermined")
    assert record.f == pytest.approx(plateau, rel=1e-3)


@pytest.mark.parametrize(
    ("spec", "method", "certified", "kind"),
    [
        ("MGH17LS", "ipopt", 5.4648946975e-5, "undetermined"),
        ("BENNETT5LS", "scipy-lbfgsb", 5.2404744073e-4, "undetermined"),
        ("BENNETT5LS", "ipopt", 5.2404744073e-4, "minimizer"),
        ("MGH10LS", "scipy-slsqp", 87.945855171, "undetermined"),
        ("LANCZOS2LS", "scipy-lbfgsb", 2.2299428125e-11, "undetermined"),
    ],
)
@pytest.mark.slow(sample=3)
def test_in_a_narrow_valley_only_the_bottom_is_a_minimizer(spec, method, certified, kind):
    record = cutebench.solve(load(spec), method)
    at_the_bottom = record.f == pytest.approx(certified, rel=1e-3, abs=1e-9)
    assert (record.kind, at_the_bottom) == (kind, kind == "minimizer")


def test_ipopt_does_not_find_a_boxed_problem_unbounded():
    boxed = written([0], lambda x: -casadi.exp(x), upper=60)
    record = cutebench.solve(boxed, "ipopt")
    assert (record.status, record.kind) == ("unsolved", None) and 59 < record.x[0] < 60


@given(st.integers(0, 10**6), st.sampled_from([3, 8, 40]), st.booleans())
def test_a_qp_is_of_the_kind_that_its_reduced_hessian_says(seed, n, minimizer):
    random = np.random.default_rng(seed)
    rows, hessian = random.normal(size=(n // 2, n)), random.normal(size=(n, n))
    basis, hessian = null_space(rows), hessian + hessian.T
    least = np.linalg.eigvalsh(basis.T @ hessian @ basis)[0]
    hessian += ((0.02 if minimizer else -0.02) - least) * np.eye(n)
    gradient, units = random.normal(size=n // 2) @ rows, 10 ** random.uniform(-1, 1, n)
    hessian, gradient, rows = units[:, None] * hessian * units, gradient * units, rows * units
    problem = cutebench.define(
        np.zeros(n),
        lambda x: x @ (hessian @ x / 2 + gradient),
        lambda x: hessian @ x + gradient,
        constraints=lambda x: rows @ x,
        jacobian=lambda x: rows,
        hessian=lambda x, multipliers: hessian,
    )
    assert checked_kind(problem, problem.x0) == ("minimizer" if minimizer else "saddle")


@pytest.mark.parametrize(("weight", "kind"), [(1, "minimizer"), (-1, "saddle")])
@pytest.mark.slow(sample=2)
def test_one_direction_in_ten_thousand(weight, kind):
    x = casadi.SX.sym("x", 10_000)
    objective = casadi.sumsqr(x[:-2]) + weight * (x[-1] ** 2) + casadi.sum1(x[:-2])
    ties = casadi.vertcat(x[:-2:2] + x[1:-2:2] + 0.1 * x[:-2:2] ** 2, x[-1] - x[-2])
    assert (
        cutebench.solve(cutebench.from_casadi(x, np.zeros(10_000), objective, ties), idle).kind
        == kind
    )


def test_variables_at_their_bounds_do_not_fill_the_factors():
    n = 600
    hessian = sparse.csr_array(1.0 * (np.random.default_rng(0).random((n, n)) < 0.02))
    held, bounds = np.arange(n) >= 10, sparse.eye_array(n, format="csr")
    found = curvature.Curvature(hessian + hessian.T + 9 * bounds, bounds, held)
    assert found.shift == curvature.LEAST_SHIFT and found._factors.factors()[0].nnz < 2 * n


@pytest.mark.slow
def test_solvers_points_agree_with_dense_eigenvalues(whole):
    kinds, listed = set(), specs("eq.txt") if whole else ["BT6", "MWRIGHT", "ORTHREGB"]
    runs = [*((spec, "gilbert-rbfgs") for spec in listed), ("ORTHREGA:LEVELS=4", "scipy-slsqp")]
    for spec, method in runs:
        problem = load(spec)
        record = cutebench.solve(problem, method)
        rows = problem.jacobian(record.x).toarray()
        multipliers, basis = (
            np.linalg.lstsq(rows.T, -problem.gradient(record.x))[0],
            null_space(rows),
        )
        least = np.linalg.eigvalsh(basis.T @ problem.hessian(record.x, multipliers) @ basis)[0]
        assert record.kind == checked_kind(problem, record.x)
        assert record.kind == ("saddle" if least < -1e-4 else "minimizer"), spec
        kinds.add(record.kind)
    assert kinds == {"saddle", "minimizer"}


def test_with_no_usable_hessian_the_kind_is_undetermined():
    bowl = written([0], lambda x: x**2)
    for changes in ({"hessian": None}, {"hessian_size": 10**8}):
        record = cutebench.solve(replace(bowl, **changes), idle)
        assert (record.status, record.kind) == ("solved", "undetermined")
    assert load("VARDIM:N=3000").hessian_size == 3000**2


@pytest.mark.parametrize("error", [KeyError, RuntimeError])
@pytest.mark.parametrize("part", ["hessian", "qdldl"])
def test_a_failure_in_finding_the_kind_is_told(part, error, monkeypatch):
    def broken(*_, **__):
        raise error("my bug")

    bowl = written([0], lambda x: x**2)
    if part == "qdldl":
        monkeypatch.setattr(curvature, "qdldl", SimpleNamespace(Solver=broken))
    with pytest.warns(UserWarning, match="its kind was not found.*my bug"):
        record = cutebench.solve(replace(bowl, hessian=broken) if part == "hessian" else bowl, idle)
    assert (record.status, record.kind) == ("solved", "undetermined")
    assert "my bug" in record.message


@pytest.mark.parametrize(
    ("kind", "x", "objective", "constraints", "bounds"),
    [
        ("infeasible", [0], lambda x: x, lambda x: [x**2 + 1], {}),
        (None, [0.5], lambda x: x, lambda x: [x**2 + 1], {}),
        (None, [0], lambda x: x, lambda x: [x**2 / 100 - 1], {}),  # a peak of the violation
        (None, [0], lambda x: x, lambda x: [1e-7 * x - 1], {}),  # a small slope
        (None, [-40], lambda x: 0 * x, lambda x: [casadi.exp(x) - 1], {}),  # plateaus
        (None, [30], lambda x: 0 * x, lambda x: [casadi.tanh(x)], {}),
        (None, [0], lambda x: 0 * x, lambda x: [casadi.exp(-((x - 9) ** 2)) - 0.5], {}),
        ("infeasible", [1], lambda x: x, lambda x: [x - 2], {"upper": 1}),
        (None, [1], lambda x: x, lambda x: [x - 2], {"lower": 1}),
        ("infeasible", [1 / 3], lambda x: x, lambda x: [x, x, x - 1], {}),  # in the 2-norm
        ("infeasible", [0], lambda x: x, lambda x: [x, x, x - 1], {}),  # in the 1-norm
        (None, [0.7], lambda x: x, lambda x: [x, x, x - 1], {}),
        ("unbounded", [0], lambda x: -x, lambda x: [], {}),
        ("unbounded", [9, 1], lambda x, y: (y - 1) ** 2 - x, lambda x, y: [], {}),
        ("unbounded", [5, 5], lambda x, y: -x, lambda x, y: [x - y], {"lower": 0}),
        ("unbounded", [3, 9], lambda x, y: -y, lambda x, y: [x**2 - y], {}),
        ("unbounded", [1], lambda x: -casadi.exp(x), lambda x: [], {}),
        ("unbounded", [800], lambda x: -casadi.exp(x), lambda x: [], {"lower": 0}),
        ("unbounded", [0.5], casadi.log, lambda x: [], {"lower": 0}),  # a pole
        (None, [59], lambda x: -casadi.exp(x), lambda x: [], {"upper": 60}),
        (None, [1], lambda x: -casadi.exp(x), lambda x: [x], {"c_upper": 900}),  # f overflows
        (None, [1], lambda x: 1e25 * (x**2 - 4 * x), lambda x: [], {}),
        (None, [0.25, 0.25], lambda x, y: 0 * x, lambda x, y: [x + y, x + 1.001 * y - 1], {}),
        (None, [0.25, 0.25], lambda x, y: 0 * x, lambda x, y: [x + y, x + 1.000001 * y - 1], {}),
        (None, [0.25, 0.25], lambda x, y: x, lambda x, y: [x + y, 1 - x - 1.001 * y], AT_MOST),
        ("infeasible", [0.25, 0.25], lambda x, y: x, lambda x, y: [x + y, 1 - x - y], AT_MOST),
        (None, [0], lambda x: -x, lambda x: [], {"upper": 1e15}),
        (None, [0], lambda x: 1e-12 * x**2 - x, lambda x: [], {}),
        (None, [0], lambda x: casadi.exp(-x), lambda x: [], {}),
        (None, [1e25], lambda x: -x, lambda x: [x], {}),  # far down, but not feasible
    ],
)
def test_failures(kind, x, objective, constraints, bounds):
    record = cutebench.solve(written(x, objective, constraints, **bounds), idle)
    assert (record.status, record.kind) == ("unsolved", kind)


@pytest.mark.parametrize("method", ["ipopt", "uno"])
def test_solvers_that_find_no_solution_for_a_true_reason(method):
    apart = written(
        [0.3, 2], lambda x, y: x, lambda x, y: circle(x, y) + circle(x - 3, y), c_upper=0
    )
    ray = written([1, 0], lambda x, y: -x - y, lambda x, y: [x - 2 * y], c_upper=1, lower=0)
    assert [cutebench.solve(each, method).kind for each in (apart, ray)] == [
        "infeasible",
        "unbounded",
    ]
